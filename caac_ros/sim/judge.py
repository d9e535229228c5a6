"""Contacts and broken limits, found from the raw scenario alone: no cell, set or inflation."""

import itertools

import numpy as np
import shapely
from numpy.typing import ArrayLike

from caac_ros.polytope import Array
from caac_ros.scenario import Problem, Scenario
from caac_ros.scenario.distance import signed_distance
from caac_ros.scenario.shapes import Shape

_SAMPLES = np.linspace(0, 1, 9)
_BATCH = 2000


class Judge:
    def __init__(self, scenario: Scenario | Problem) -> None:
        self._scenario = scenario

    def clearance(
        self, states: ArrayLike, inputs: ArrayLike, worst_tracking: bool = False
    ) -> Array:
        """The least clearance along each step's arc; negative is contact.

        With `worst_tracking`, the robot is tried at every corner of its tracking error. For a
        general problem it is the depth of each state and successor in `P` and outside `unsafe`.
        """
        scenario, x, u = self._scenario, np.atleast_2d(states), np.atleast_2d(inputs)
        if isinstance(scenario, Problem):
            return _state_clearance(scenario, x)
        error = scenario.tracking_position * worst_tracking
        offsets = np.array(sorted(set(itertools.product(*zip(-error, error, strict=True)))))
        batches = range(0, len(x), _BATCH)
        return np.concatenate(
            [
                _arc_clearance(scenario, x[i : i + _BATCH], u[i : i + _BATCH], offsets)
                for i in batches
            ]
        )

    def breaks_limits(self, states: Array, inputs: Array) -> Array:
        """For each step, whether its input, or its speed with the tracking error, is over."""
        scenario, U = self._scenario, self._scenario.system.U
        broken = (inputs @ U.normals.T > U.offsets + 1e-12).any(axis=1)
        if isinstance(scenario, Scenario):
            speeds = np.abs(states[:, scenario.dimension :]) + scenario.tracking_velocity
            broken |= (speeds > scenario.velocity_limit).any(axis=1)
        return np.asarray(broken)


def _state_clearance(problem: Problem, states: Array) -> Array:
    depths = []
    for sign, region in [(-1, problem.P), *((1, unsafe) for unsafe in problem.unsafe)]:
        unit = region.normalised()
        depths.append(sign * (states @ unit.normals.T - unit.offsets).max(axis=1))
    return np.asarray(np.min(depths, axis=0))


def _arc_clearance(scenario: Scenario, states: Array, inputs: Array, offsets: Array) -> Array:
    position, velocity = np.split(states[:, None], 2, axis=2)
    times = (_SAMPLES * scenario.dt)[:, None]
    arcs = position + velocity * times + inputs[:, None] * times**2 / 2
    stray = np.linalg.norm(arcs - position, axis=2).max(axis=1) + np.linalg.norm(offsets[0])
    solids = [(-1, scenario.workspace), *((1, obstacle) for obstacle in scenario.obstacles)]
    at_start = np.array([sign * signed_distance(shape, position[:, 0]) for sign, shape in solids])
    least = at_start.min(axis=0)
    for (sign, shape), distance in zip(solids, at_start, strict=True):
        near = np.flatnonzero(distance - stray <= least)
        if len(near):
            paths = (arcs[near, None] + offsets[:, None]).reshape(-1, *arcs.shape[1:])
            along = _along(shape, sign, paths, scenario.robot_radius).reshape(len(near), -1)
            least[near] = np.minimum(least[near], along.min(axis=1))
    return np.asarray(least - scenario.robot_radius)


def _along(shape: Shape, sign: int, paths: Array, radius: float) -> Array:
    distances = sign * signed_distance(shape, paths.reshape(-1, paths.shape[2]))
    least = distances.reshape(len(paths), -1).min(axis=1)
    spacing = np.linalg.norm(np.diff(paths, axis=1), axis=2).max(axis=1)
    # A robot smaller than the spacing of the samples could hop over a thin wall unseen.
    unsure = np.flatnonzero((least >= radius) & (least < spacing))
    if paths.shape[2] == 2 and len(unsure):
        rim = shapely.LinearRing(shape.outline())
        crossed = unsure[shapely.intersects(rim, shapely.linestrings(paths[unsure]))]
        least[crossed] = -least[crossed]
    return np.asarray(least)
