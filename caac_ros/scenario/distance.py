"""Signed distances to the shapes as the user gave them, with no inflation or decomposition."""

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from caac_ros.polytope import Array
from caac_ros.scenario.shapes import Circle, Shape


def signed_distance(shape: Shape, points: Array) -> Array:
    """The distance from each row of `points` to the shape's surface; negative inside."""
    if isinstance(shape, Circle):
        return np.asarray(np.linalg.norm(points - shape.center, axis=1) - shape.radius)
    if points.shape[1] == 3:
        return _to_polyhedron(shape.vertices, points)
    outline = shape.outline()
    edges = zip(outline, np.roll(outline, -1, axis=0), strict=True)
    distance = np.min([_to_segment(start, end, points) for start, end in edges], axis=0)
    return np.where(shapely.contains_xy(shapely.Polygon(outline), points), -distance, distance)


def _to_segment(start: Array, end: Array, points: Array) -> Array:
    edge = end - start
    along = np.clip((points - start) @ edge / (edge @ edge), 0, 1)
    return np.asarray(np.linalg.norm(points - start - along[:, None] * edge, axis=1))


def _to_polyhedron(vertices: Array, points: Array) -> Array:
    hull = ConvexHull(vertices)
    distance = np.full(len(points), np.inf)
    depth = np.full(len(points), -np.inf)
    for triangle, plane in zip(vertices[hull.simplices], hull.equations, strict=True):
        height = points @ plane[:3] + plane[3]
        depth = np.maximum(depth, height)
        edges = list(zip(triangle, np.roll(triangle, -1, axis=0), strict=True))
        sides = np.array([(points - a) @ np.cross(plane[:3], b - a) for a, b in edges])
        over_face = (sides > 0).all(axis=0) | (sides < 0).all(axis=0)
        to_rim = np.min([_to_segment(a, b, points) for a, b in edges], axis=0)
        distance = np.minimum(distance, np.where(over_face, np.abs(height), to_rim))
    return np.where(depth < 0, depth, distance)
