"""A plain control-barrier QP, the usual alternative, for the benchmark to compare with."""

import numpy as np

from caac_ros.filter.result import FilterResult
from caac_ros.polytope import Array, nearest_point
from caac_ros.scenario import Scenario
from caac_ros.sets.free_space import free_space


class BarrierFilter:
    """Second-order barriers on the same inflated walls, and first-order ones on the speed.

    Each wall obeys `h'' + 2 k h' + k^2 h >= 0`, where `k` is the rate at which the brakes can
    just follow that law from top speed. When the QP is infeasible it brakes.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._workspace, self._obstacles = free_space(scenario)
        brakes = (scenario.acceleration_limit / scenario.top_speed).min()
        self._rate = min(float(brakes), 0.5 / scenario.dt)
        self._axes = np.vstack([np.eye(scenario.dimension), -np.eye(scenario.dimension)])
        self._to_input = np.linalg.inv(np.linalg.cholesky(scenario.system.Q_u).T)

    def step(self, state: Array, user: Array) -> FilterResult:
        scenario, rate = self._scenario, self._rate
        position, velocity = state[: scenario.dimension], state[scenario.dimension :]
        toward = [self._workspace.normals]
        gaps = [self._workspace.offsets - self._workspace.normals @ position]
        for obstacle in self._obstacles:
            beyond = obstacle.normals @ position - obstacle.offsets
            face = beyond.argmax()
            toward.append(-obstacle.normals[face : face + 1])
            gaps.append(beyond[face : face + 1])
        normals = np.vstack(toward)
        walls = rate**2 * np.concatenate(gaps) - (2 * rate - scenario.damping) * normals @ velocity
        headroom = np.tile(scenario.top_speed, 2) - self._axes @ velocity
        limits = np.minimum(0.5 * headroom / scenario.dt, np.tile(scenario.acceleration_limit, 2))
        rows = np.vstack([normals, self._axes])
        room = np.concatenate([walls, limits]) - rows @ user
        if (room >= 0).all():
            return FilterResult(user, "passed")
        change = nearest_point(np.zeros(len(user)), rows @ self._to_input, room - 1e-9)
        if change is None:
            return FilterResult(scenario.acceleration_to(velocity, 0.0), "recovering")
        return FilterResult(user + self._to_input @ change, "corrected")
