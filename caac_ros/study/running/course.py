"""The study's world: the ideal model, with the real safety filter or without it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from caac_ros import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario import Goal, Scenario
from caac_ros.sets.cache import cached_safe_sets
from caac_ros.sets.routes import find_route
from caac_ros.sim.judge import Judge
from caac_ros.study.protocol import ASSISTED, StudyError

COLLISION, GOAL = "collision", "goal"


@dataclass(frozen=True)
class Step:
    """The inputs during one time step, and the state and event ("" for none) at its end."""

    user: Array
    applied: Array
    state: Array
    status: str
    event: str


class Course:
    """`restarts[k]` is where a collision sends a robot that has reached `k` goals."""

    def __init__(self, scenario: Scenario) -> None:
        if not scenario.goals:
            raise StudyError(f"{scenario.source}: goals: a study's task needs at least one")
        self.scenario = scenario
        self.sets = cached_safe_sets(scenario)
        self._filter, self._judge = SafetyFilter(self.sets), Judge(scenario)
        self._free_ball = scenario.start, 0.0
        self.restarts = [scenario.start]
        for index, goal in enumerate(scenario.goals):
            route = find_route(self.sets, self.restarts[-1], goal.center)
            if route is None or not goal.reached(route[-1], 0.0, scenario.robot_radius):
                raise StudyError(
                    f"{scenario.source}: goals[{index}]: the robot cannot come to rest fully "
                    "inside it; enlarge or move it, or open the way there"
                )
            self.restarts.append(route[-1])

    def step(self, mode: str, state: Array, user: Array, goal: Goal | None) -> Step:
        scenario = self.scenario
        if mode == ASSISTED:
            result = self._filter.step(state, user)
            applied, status = result.u, str(result.status)
        else:
            applied, status = self._within_speed_limit(state, user), "unfiltered"
        following = scenario.system.advance(state, applied)
        position, velocity = np.split(following, 2)
        event = ""
        # Both modes are judged alike: that the filter prevents collisions is measured, not assumed.
        if self._collides(state, applied):
            event = COLLISION
        elif goal is not None and goal.reached(position, velocity, scenario.robot_radius):
            event = GOAL
        return Step(user, applied, following, status, event)

    def _collides(self, state: Array, applied: Array) -> bool:
        """The judge is asked only when the step's arc may leave the ball it last found free."""
        axes, dt = self.scenario.dimension, self.scenario.dt
        center, radius = self._free_ball
        travel = math.hypot(*state[axes:]) * dt + math.hypot(*applied) * dt**2 / 2
        if math.dist(state[:axes], center) + travel < radius:
            return False
        clearance = float(self._judge.clearance(state[None], applied[None])[0])
        self._free_ball = state[:axes], clearance
        return clearance < 0

    def _within_speed_limit(self, state: Array, user: Array) -> Array:
        """The same top speed as the filter allows, so that neither mode is the faster vehicle."""
        scenario = self.scenario
        velocity = state[scenario.dimension :]
        low, high = (scenario.acceleration_to(velocity, s * scenario.top_speed) for s in (-1, 1))
        return np.asarray(np.clip(user, low, high))
