"""Scripted operators: each maps the state to the acceleration that it asks for."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric
from caac_ros.sets.routes import find_route
from caac_ros.sets.safe_sets import SafeSets

Operator = Callable[[Array], Array]


class RandomOperator:
    """Holds a random admissible input for a random while."""

    def __init__(self, sets: SafeSets, rng: np.random.Generator) -> None:
        self._corners, self._rng = sets.scenario.system.U.vertices, rng
        self._longest, self._left = max(3, round(1 / sets.scenario.dt)), 0

    def __call__(self, state: Array) -> Array:
        if self._left == 0:
            self._left = int(self._rng.integers(1, self._longest))
            self._input = self._rng.dirichlet(np.full(len(self._corners), 0.5)) @ self._corners
        self._left -= 1
        return np.asarray(self._input)


class HostileOperator:
    """Charges at corners and walls at full throttle, and slams the stick from end to end."""

    def __init__(self, sets: SafeSets, rng: np.random.Generator) -> None:
        self._scenario, self._rng = sets.scenario, rng
        self._left, self._longest = 0, 40
        self._target: Array | None = None
        if isinstance(scenario := sets.scenario, Scenario):
            axes = scenario.dimension
            crossing = (sets.scale[:axes] / scenario.top_speed).max() / scenario.dt
            self._longest = max(5, int(1.5 * crossing))

    def __call__(self, state: Array) -> Array:
        if self._left == 0:
            self._choose()
        self._left -= 1
        if self._target is None or not isinstance(self._scenario, Scenario):
            return self._slam
        axes, limit = self._scenario.dimension, self._scenario.acceleration_limit
        toward = (self._target - state[:axes]) / limit
        return np.asarray(toward * limit / (np.abs(toward).max() or 1.0))

    def _choose(self) -> None:
        rng, scenario = self._rng, self._scenario
        self._left = int(rng.integers(1, self._longest if rng.random() < 0.5 else 5))
        self._slam: Array = rng.choice(scenario.system.U.vertices)
        self._target = None
        if isinstance(scenario, Scenario) and rng.random() < 0.6:
            shapes = (scenario.workspace, *scenario.obstacles)
            shape = shapes[rng.integers(len(shapes))]
            self._target = rng.uniform(*shape.bounds())
            if rng.random() < 0.7:
                self._target[:2] = rng.choice(shape.outline())


class GoalSeeker:
    """Steers through the passages to each goal in turn, and stops at the last."""

    def __init__(self, sets: SafeSets, rng: np.random.Generator) -> None:
        self._sets, self._scenario = sets, geometric(sets.scenario)
        self._pace = rng.uniform(0.85, 1.0)
        self._goals = list(self._scenario.goals)
        self._waypoints: list[Array] = []

    def aim_at(self, position: ArrayLike, goal: ArrayLike) -> None:
        """Head for `goal` instead, and stay there."""
        self._goals = []
        self._route(np.asarray(position, dtype=float), np.asarray(goal, dtype=float))

    def __call__(self, state: Array) -> Array:
        scenario = self._scenario
        position, velocity = state[: scenario.dimension], state[scenario.dimension :]
        if self._goals and self._goals[0].reached(position, velocity, scenario.robot_radius):
            self._goals.pop(0)
            self._waypoints = self._waypoints[-1:] if not self._goals else []
        if self._goals and not self._waypoints:
            self._route(position, self._goals[0].center)
        if not self._waypoints:
            return scenario.acceleration_to(velocity, 0.0)
        way = self._waypoints[0] - position
        distance = float(np.linalg.norm(way)) or 1e-300
        top, brakes = scenario.top_speed.min(), scenario.acceleration_limit.min()
        if len(self._waypoints) > 1 and distance < top * scenario.dt:
            self._waypoints.pop(0)
        speed = min(self._pace * top, np.sqrt(brakes * distance), distance / (3 * scenario.dt))
        return scenario.acceleration_to(velocity, way * speed / distance)

    def _route(self, position: Array, goal: Array) -> None:
        self._waypoints = find_route(self._sets, position, goal) or [goal]


OPERATORS: dict[str, Callable[[SafeSets, np.random.Generator], Operator]] = {
    "goal": GoalSeeker,
    "hostile": HostileOperator,
    "random": RandomOperator,
}
