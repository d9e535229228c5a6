"""From a wish to a tool point's next plan."""

import time

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.obstacles.walls import WallKeeper
from caac_ros.polytope import Array
from caac_ros.robot.names import BASE_FRAMES
from caac_ros.scenario.loader import geometric
from caac_ros.teleop.steering import SLOWED, Settings, Tick
from caac_ros.teleop.tool.reference import ToolReference
from caac_ros.teleop.wishes import Command, Joints, Stick, Twist, Wish, closing_time, no_longer_than

_SLOW_FROM, _SLOWEST_AT, _SLOWEST = 0.6, 0.9, 0.1  # strains, and a share of the speed
_SHUT_OUT = "too near a new wall for its safe sets: back away from it"
_THERE = 1e-5  # m from a target


class ToolSteering:
    """The `Steering` of a tool point. Of a twist or a pose, only the scenario's axes count.

    With `walls`, it keeps out of new ones, and takes up their sets when it can.
    """

    smoothing = 0.02

    def __init__(
        self, safety_filter: SafetyFilter, settings: Settings, walls: WallKeeper | None = None
    ) -> None:
        self._walls = walls
        self._filter, self._planner = safety_filter, Planner(safety_filter)
        self._scenario, self._settings = geometric(safety_filter.sets.scenario), settings
        self._disturbed = bool(np.any(self._scenario.disturbance))
        self._frames = (settings.base_frame, "") if settings.base_frame else BASE_FRAMES
        self.reference = ToolReference(safety_filter.sets, settings.working_height)

    def check(self, command: Command) -> str:
        if isinstance(command, Joints):
            return "needs a scenario with a robot; this one guards a tool point"
        if command.frame.lstrip("/") not in self._frames:
            return f"is in the unknown frame '{command.frame}'; use {self._frames[0]}"
        return ""

    def drive(self, stop: Plan, wish: Wish, measured: bool) -> Tick | None:
        self._take_up_sets(stop)
        scenario, axes = self._scenario, self._scenario.dimension
        velocity = stop.velocities[0, :axes]
        state = np.concatenate([stop.positions[0, :axes], velocity])
        if measured and self._disturbed and velocity.any():
            state += self.reference.nudge()
        top_speed = scenario.top_speed * self._settings.speed_scale
        wanted = user = self._acceleration(wish, state[:axes], velocity, top_speed)
        pace, strain = 1.0, self.reference.strain
        if strain > _SLOW_FROM:
            pace = float(np.interp(strain, [_SLOW_FROM, _SLOWEST_AT], [1, _SLOWEST]))
        if pace < 1 or self._settings.speed_scale < 1:
            ends = [scenario.acceleration_to(velocity, sign * pace * top_speed) for sign in (-1, 1)]
            wanted = np.clip(user, *ends)
        began = time.perf_counter()
        result = self._filter.step(state, wanted)
        solve_time = time.perf_counter() - began
        if result.status == "recovering":
            return None
        plan = self._planner.plan(stop.start, state, result.u, stop.positions[0, 2])
        status = result.status if wanted is user or (wanted == user).all() else "corrected"
        if plan is None:
            return None
        if self._walls and (wall := self._walls.wall_in_the_way(plan, stop.positions[0, :axes])):
            reason = f"braking for the new wall '{wall}', until it has safe sets"
            reason = _SHUT_OUT if self._walls.shut_out else reason
            return Tick("corrected", reason, user, stop.accelerations[0, :axes], stop, solve_time)
        reason = _SHUT_OUT if self._walls and self._walls.shut_out else SLOWED if pace < 1 else ""
        return Tick(status, reason, user, result.u, plan, solve_time)

    def coast(self, start: float, stop: Plan | None) -> Tick:
        self._take_up_sets(stop)
        none = np.zeros(self._scenario.dimension)
        applied = none if stop is None else stop.accelerations[0, : len(none)]
        return Tick("stopped", "", none, applied, stop)

    def _take_up_sets(self, stop: Plan | None) -> None:
        if self._walls and (guard := self._walls.take_up(stop)):
            self._filter, self._planner = guard.safety_filter, guard.planner
            self.reference.move_to(guard.rest)

    def _acceleration(
        self, wish: Wish, position: Array, velocity: Array, top_speed: Array
    ) -> Array:
        scenario = self._scenario
        assert not isinstance(wish, Joints)
        wanted = wish.values[: len(position)]
        if isinstance(wish, Stick):
            if self._settings.input_mode == "velocity":
                return scenario.acceleration_to(velocity, wanted * top_speed)
            return np.asarray(wanted * scenario.acceleration_limit)
        if not isinstance(wish, Twist):
            braking = float(np.abs(velocity / scenario.acceleration_limit).max())
            gap = (wanted - position) * (np.abs(wanted - position).max() > _THERE)
            wanted = gap / closing_time(braking, scenario.dt)
            wanted = no_longer_than(wanted, self._settings.tool_speed)
        excess = max(1.0, np.abs(wanted / top_speed).max())
        return scenario.acceleration_to(velocity, wanted / excess)
