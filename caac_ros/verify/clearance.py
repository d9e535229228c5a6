"""Whether a convex region of tool positions keeps its distance from the raw shapes."""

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
    for index, obstacle in enumerate(scenario.obstacles):
        lowest, highest = obstacle.bounds()
        if (lowest - high <= radius).all() and (low - highest <= radius).all():
            where = check(obstacle, points, radius, slack)
            if where is not None:
                return f"obstacles[{index}]", where
    return None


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
    inside = shapely.Polygon(shape.outline())  # It need not be convex.
    return _within(points, inside.envelope.buffer(1.0).difference(inside), radius, slack)


def _in_the_plane(shape: Shape, points: Array, radius: float, slack: float) -> Array | None:
    if isinstance(shape, Circle):
        return _within(points, shapely.Point(shape.center), radius + shape.radius, slack)
    return _within(points, shapely.Polygon(shape.outline()), radius, slack)


def _within(points: Array, solid: shapely.Geometry, radius: float, slack: float) -> Array | None:
    core = shapely.MultiPoint(points).convex_hull.buffer(-slack)
    if core.is_empty or core.distance(solid) > radius:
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
