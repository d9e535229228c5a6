"""Whether a convex region of tool positions keeps its distance from the raw shapes."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle, Shape


def too_close(scenario: Scenario, points: Array, slack: float) -> tuple[str, Array] | None:
    """What a robot somewhere in the hull of `points` overlaps by over `slack`, and where."""
    check = _in_the_plane if scenario.dimension == 2 else _in_space
    radius, (low, high) = scenario.robot_radius, (points.min(axis=0), points.max(axis=0))
    outside = _beyond_workspace(scenario.workspace, points, radius, slack)
    if outside is not None:
        return "the workspace's edge", outside
    lowest, highest = _obstacle_bounds(scenario)
    for index in np.flatnonzero(
        ((lowest - high <= radius) & (low - highest <= radius)).all(axis=1)
    ):
        where = check(scenario.obstacles[index], points, radius, slack)
        if where is not None:
            return f"obstacles[{index}]", where
    return None


@lru_cache(maxsize=1)
def _obstacle_bounds(scenario: Scenario) -> Array:
    bounds = [obstacle.bounds() for obstacle in scenario.obstacles]
    return np.reshape(bounds, (-1, 2, scenario.dimension)).swapaxes(0, 1)


@lru_cache(maxsize=256)
def _solid(shape: Shape) -> shapely.Polygon:
    return shapely.Polygon(shape.outline())


@lru_cache(maxsize=1)
def _surroundings(shape: Shape) -> shapely.Geometry:
    return _solid(shape).envelope.buffer(1.0).difference(_solid(shape))


def _beyond_workspace(shape: Shape, points: Array, radius: float, slack: float) -> Array | None:
    if isinstance(shape, Circle):
        depth = shape.radius - np.linalg.norm(points - shape.center, axis=1)
    else:
        planes = ConvexHull(shape.vertices).equations
        depth = -(points @ planes[:, :-1].T + planes[:, -1]).max(axis=1)
    if depth.min() < radius - slack:
        return np.asarray(points[depth.argmin()])
    if isinstance(shape, Circle) or points.shape[1] == 3:
        return None
    return _within(points, _surroundings(shape), radius, slack)  # It need not be convex.


def _in_the_plane(shape: Shape, points: Array, radius: float, slack: float) -> Array | None:
    if isinstance(shape, Circle):
        return _within(points, shapely.Point(shape.center), radius + shape.radius, slack)
    return _within(points, _solid(shape), radius, slack)


def _within(points: Array, solid: shapely.Geometry, radius: float, slack: float) -> Array | None:
    core = shapely.multipoints(points).convex_hull
    if radius > slack:
        radius -= slack
    elif not (shrunk := core.buffer(-slack)).is_empty:  # Touching is no overlap.
        core = shrunk
    if core.distance(solid) > radius:
        return None
    return np.array(shapely.shortest_line(core, solid).coords[0])


def _in_space(shape: Shape, points: Array, radius: float, slack: float) -> Array | None:
    assert not isinstance(shape, Circle)
    # The two hulls are as far apart as the hull of their differences is from the origin.
    differences = (points[:, None] - shape.vertices).reshape(-1, 3)
    if ConvexHull(differences, qhull_options="QJ").equations[:, -1].max() >= radius - slack:
        return None
    size = np.abs(differences).max()
    system = np.vstack([differences.T / size, np.ones(len(differences))])
    weights = nnls(system, np.array([0.0, 0.0, 0.0, 1.0]))[0]
    weights /= weights.sum()
    nearest = weights @ differences
    length = np.linalg.norm(nearest)
    if length > 0 and (differences @ nearest).min() / length >= radius - slack:
        return None
    return np.asarray(weights.reshape(len(points), -1).sum(axis=1) @ points)
