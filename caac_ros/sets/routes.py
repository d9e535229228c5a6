"""Where the tool can rest, and how it can get from one such place to another."""

import math
from collections import deque
from functools import cached_property, lru_cache

import numpy as np

from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.scenario import Goal
from caac_ros.sets.safe_sets import AIM, SafeSets
from caac_ros.sets.subsystem import restricted


class RestMap:
    """For each set, the positions at which the tool can stand still whatever the disturbance."""

    def __init__(self, sets: SafeSets) -> None:
        axes = list(range(len(sets.scale) // 2))
        self._size = float(sets.scale[axes].max())
        self.regions: list[Polytope] = []
        for target in sets.targets:
            region = restricted(Polytope(target.normals, target.offsets - AIM), axes)
            region = region.normalised().without_parallel_rows()
            if region.largest_ball()[1] > 1e-6 * self._size:
                self.regions.append(region)
        self._overlaps: dict[tuple[int, int], tuple[Array, float]] = {}

    def nearest(self, position: Array, inset: float = 0.0) -> Array | None:
        """The closest resting place that is `inset` inside its region, if there is any."""
        best, shortest = None, np.inf
        at_least = [(r.normals @ position - r.offsets).max() + inset for r in self.regions]
        for index in np.argsort(at_least):
            if at_least[index] >= shortest:
                break
            region = self.regions[index]
            point = nearest_point(position, region.normals, region.offsets - inset)
            if point is not None and (distance := math.dist(point, position)) < shortest:
                best, shortest = point, distance
        return best

    def route(self, start: Array, goal: Array) -> list[Array] | None:
        """Waypoints between the resting places nearest to two points, through wide overlaps."""
        first, last = self.nearest(start), self.nearest(goal)
        if first is None or last is None:
            return None
        for width in self._size * np.array([3e-2, 1e-2, 1e-3, 1e-6]):
            paths = {index: [first] for index in self._around(first)}
            ends, queue = self._around(last), deque(paths)
            while queue:
                here = queue.popleft()
                if here in ends:
                    return [*paths[here], last]
                for there in self._neighbours(here):
                    if there not in paths and self._overlap(here, there)[1] > width:
                        paths[there] = [*paths[here], self._overlap(here, there)[0]]
                        queue.append(there)
        return None

    def reaches(self, start: Array, goal: Goal, robot_radius: float) -> bool:
        """Whether the tool can get from `start` to rest fully inside the goal."""
        route = self.route(start, goal.center)
        return route is not None and goal.reached(route[-1], 0.0, robot_radius)

    def _around(self, point: Array) -> list[int]:
        return [i for i, r in enumerate(self.regions) if r.contains(point, 1e-9 * self._size)]

    def _neighbours(self, index: int) -> list[int]:
        low, high = self._boxes
        return list(np.flatnonzero(((low < high[index]) & (high > low[index])).all(axis=1)))

    @cached_property
    def _boxes(self) -> Array:
        return np.array([region.bounds() for region in self.regions]).swapaxes(0, 1)

    def _overlap(self, one: int, other: int) -> tuple[Array, float]:
        key = (min(one, other), max(one, other))
        if key not in self._overlaps:
            self._overlaps[key] = (self.regions[one] & self.regions[other]).largest_ball()
        return self._overlaps[key]


@lru_cache(maxsize=4)
def rest_map(sets: SafeSets) -> RestMap:
    return RestMap(sets)


def find_route(sets: SafeSets, start: Array, goal: Array) -> list[Array] | None:
    """Waypoints from `start` to `goal`, with each leg inside one set; None if there is no way."""
    return rest_map(sets).route(np.asarray(start, dtype=float), np.asarray(goal, dtype=float))
