"""Paths that the judge finds clear, and the accelerations that follow them."""

import itertools
import math

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.verify.arm.judge import ArmJudge

_STRIDE, _PIECE = 0.4, 0.08  # rad: of a tree's branch, and of what the judge takes as one step
_INSIDE_LIMITS = 0.01
_SHARE_OF_ACCELERATION = 0.8


class Planner:
    """RRT-Connect, for paths that keep `clearances` times the scenario's gaps."""

    def __init__(self, judge: ArmJudge, clearances: float, rng: np.random.Generator) -> None:
        self._judge, self._clearances, self._rng = judge, clearances, rng
        limits = judge.scenario.robot.limits
        self._low = np.maximum(limits.lower + _INSIDE_LIMITS, -2 * np.pi)
        self._high = np.minimum(limits.upper - _INSIDE_LIMITS, 2 * np.pi)

    def sample(self) -> Array:
        return self._rng.uniform(self._low, self._high)

    def clear_near(self, q: Array) -> Array | None:
        """`q` itself, or the first clear place of a widening search, drawn back toward `q`."""
        q = np.clip(q, self._low, self._high)
        for spread in np.linspace(0, 0.6, 400):
            near = np.clip(self._rng.normal(q, spread), self._low, self._high)
            if self._is_clear(near, near):
                return next(at for at in np.linspace(q, near, 10) if self._is_clear(at, at))
        return None

    def plan(self, start: Array, goal: Array, tries: int) -> list[Array] | None:
        trees: list[list[list[Array]]] = [[[start]], [[goal]]]  # each node as the way to it
        for attempt in range(tries):
            grown, other = sorted(trees, key=len)
            target = self.sample()
            if attempt % 2:  # Short moves find the way out of a shelf.
                node = grown[self._rng.integers(len(grown))][-1]
                target = np.clip(self._rng.normal(node, _STRIDE / 3), self._low, self._high)
            if (way := self._grow(grown, target)) is None:
                continue
            while (back := self._grow(other, way[-1])) is not None:
                if np.allclose(back[-1], way[-1]):
                    path = way + back[-2::-1]
                    return self._shortened(path if grown is trees[0] else path[::-1])
        return None

    def _grow(self, tree: list[list[Array]], target: Array) -> list[Array] | None:
        distances = np.linalg.norm(np.array([way[-1] for way in tree]) - target, axis=1)
        way = tree[distances.argmin()]
        node = way[-1] + (target - way[-1]) * _STRIDE / max(distances.min(), _STRIDE)
        if not self._is_clear(way[-1], node):
            return None
        tree.append([*way, node])
        return tree[-1]

    def _shortened(self, path: list[Array]) -> list[Array]:
        """Cutting corners also brings the path close to the obstacles."""
        if len(path) <= 2:
            return path
        reachable = (k for k in range(len(path) - 1, 1, -1) if self._is_clear(path[0], path[k]))
        return [path[0], *self._shortened(path[next(reachable, 1) :])]

    def _is_clear(self, start: Array, end: Array) -> bool:
        line = np.linspace(start, end, 1 + math.ceil(np.abs(end - start).max() / _PIECE))
        return self._judge.is_clear(line, self._clearances)


def accelerations_along(path: list[Array], scenario: ArmScenario, speed: float) -> Array:
    """One row a step. The fastest joint runs at up to `speed`, and the arm rests at each corner."""
    dt, rows = scenario.dt, []
    fastest = np.minimum(speed, scenario.velocity_limit * (1 - 1e-6))
    quickest = _SHARE_OF_ACCELERATION * scenario.acceleration_limit
    for start, end in itertools.pairwise(path):
        way = np.abs(end - start)
        if not (duration := (way / fastest).max()):
            continue
        ramp = math.ceil((way / duration / quickest).max() / dt)
        cruise = max(math.ceil(duration / dt) - ramp, 0)
        u = (end - start) / ((ramp + cruise) * ramp * dt**2)
        rows += [u] * ramp + [0 * u] * cruise + [-u] * ramp
    return np.array(rows)
