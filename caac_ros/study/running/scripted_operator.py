"""A scripted stand-in for a participant."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from caac_ros.polytope import Array
from caac_ros.sets.routes import find_route
from caac_ros.sim.judge import Judge
from caac_ros.study.running.course import Course

_NOISE_MEMORY = 0.3
_BRAKING_SHARE = 0.45


class ScriptedOperator:
    """Follows a route, seeing the robot `delay` seconds late and steering with an unsteady hand.

    `noise` is the hand's standard deviation, as a share of the hardest push that it would use.
    The simulator's `GoalSeeker` corrects within one step, which oscillates under any delay.
    """

    def __init__(
        self, course: Course, delay: float, noise: float, rng: np.random.Generator
    ) -> None:
        scenario = self._scenario = course.scenario
        self._sets, self._rng, self._delay = course.sets, rng, delay
        self._seen: deque[Array] = deque(maxlen=round(delay / scenario.dt) + 1)
        self._response_time = 2 * delay + scenario.dt
        self._kept = math.exp(-scenario.dt / _NOISE_MEMORY)
        self._kick = noise * math.sqrt(1 - self._kept**2)
        self._tremor = np.zeros(scenario.dimension)

    def aim_at(self, state: Array, center: Array) -> None:
        route = np.array(find_route(self._sets, state[: len(center)], center) or [center])
        still = np.zeros_like(route)
        room = Judge(self._scenario).clearance(np.hstack([route, still]), still)
        self._waypoints = deque(zip(route, room, strict=True))
        if len(route) > 1:
            self._waypoints.popleft()
        # Slower and gentler where the route is tight.
        top = float(self._scenario.top_speed.min())
        tightest = min(clearance for _, clearance in self._waypoints)
        self._pace = min(top, max(top / 10, tightest / self._response_time))

    def __call__(self, state: Array) -> Array:
        scenario = self._scenario
        self._seen.append(state)
        position, velocity = np.split(self._seen[0], 2)
        waypoint, room = self._waypoints[0]
        way = waypoint - (position + velocity * self._delay)
        distance = float(np.linalg.norm(way)) or math.ulp(1.0)
        if distance < room / 2 and len(self._waypoints) > 1:
            self._waypoints.popleft()
        limit = scenario.acceleration_limit
        speed = min(
            self._pace,
            math.sqrt(2 * _BRAKING_SHARE * limit.min() * distance),
            distance / (2 * self._response_time),
        )
        wanted = (way * speed / distance - velocity) / self._response_time
        self._tremor = self._rng.normal(self._kept * self._tremor, self._kick)
        hardest = np.minimum(limit, self._pace / self._response_time)
        return np.asarray(np.clip(wanted + self._tremor * hardest, -limit, limit))
