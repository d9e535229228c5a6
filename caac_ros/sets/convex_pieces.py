"""Shapes as unions of convex pieces."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario.shapes import Box, Circle, Polygon, Polyhedron, Shape

OBSTACLE_CIRCLE_SIDES = 16
WORKSPACE_CIRCLE_SIDES = 32


@dataclass(frozen=True)
class Piece:
    """The hull of `vertices`, grown by `radius`, and the directions of the faces that wrap it."""

    vertices: Array
    normals: Array
    radius: float = 0.0

    def wrapped(self, normals: Array | None = None) -> Polytope:
        """The tightest polytope around the piece with these face directions, or with its own."""
        normals = self.normals if normals is None else normals
        return Polytope(normals, (normals @ self.vertices.T).max(axis=1) + self.radius)


def obstacle_pieces(shape: Shape) -> list[Piece]:
    if isinstance(shape, Circle):
        directions = Circle(np.zeros(2), 1.0).outline(OBSTACLE_CIRCLE_SIDES)
        return [Piece(shape.center[None], _distinct(directions), shape.radius)]
    if isinstance(shape, Box):
        return [Piece(shape.vertices, Polytope.box(*shape.bounds()).normals)]
    if isinstance(shape, Polyhedron):
        return [Piece(shape.vertices, _face_normals(shape.vertices))]
    return _decompose(shapely.Polygon(shape.vertices))


def workspace_pieces(shape: Shape) -> tuple[Piece, list[Piece]]:
    """A convex region, and the pockets of it that are outside the workspace."""
    if isinstance(shape, Polyhedron):
        return obstacle_pieces(shape)[0], []
    if not isinstance(shape, Polygon):
        outline = shape.outline(WORKSPACE_CIRCLE_SIDES)
        return Piece(outline, _face_normals(outline)), []
    polygon = shapely.Polygon(shape.vertices)
    pockets = shapely.get_parts(polygon.convex_hull.difference(polygon))
    pieces = [p for pocket in pockets if pocket.area > 0 for p in _decompose(pocket)]
    return Piece(shape.vertices, _face_normals(shape.vertices)), pieces


def _decompose(polygon: shapely.Polygon) -> list[Piece]:
    """Triangulate, then merge neighbours for as long as they stay convex."""
    parts = [polygon]
    if not _is_convex(polygon):
        parts = []
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)):
            for other in list(parts):
                if part.intersection(other).length > 0 and _is_convex(part.union(other)):
                    parts.remove(other)
                    part = part.union(other)
            parts.append(part)
    outline = np.array(shapely.orient_polygons(polygon).exterior.coords[:-1])
    outward = _edge_normals(outline)
    pieces = []
    for part in parts:
        vertices = np.array(shapely.orient_polygons(part.convex_hull).exterior.coords[:-1])
        # The whole shape's faces at these corners keep a piece from bulging past its neighbours.
        touched = (outline[:, None] == vertices).all(axis=2).any(axis=1)
        normals = np.vstack([_edge_normals(vertices), outward[touched | np.roll(touched, -1)]])
        pieces.append(Piece(vertices, _distinct(normals)))
    return pieces


def _is_convex(polygon: shapely.Polygon) -> bool:
    return bool(polygon.convex_hull.area <= polygon.area * (1 + 1e-9))


def _edge_normals(anticlockwise: Array) -> Array:
    edges = np.roll(anticlockwise, -1, axis=0) - anticlockwise
    return np.asarray(edges[:, ::-1] * [1, -1] / np.linalg.norm(edges, axis=1)[:, None])


def _face_normals(vertices: Array) -> Array:
    return _distinct(ConvexHull(vertices).equations[:, :-1])


def _distinct(normals: Array) -> Array:
    """Without repeats, and with exact zeros, by which decoupled axes are recognised."""
    normals = np.where(np.abs(normals) < 1e-12, 0.0, normals)
    return normals[np.unique(normals.round(9) + 0.0, axis=0, return_index=True)[1]]
