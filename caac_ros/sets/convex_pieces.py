"""Shapes as unions of convex pieces."""

from dataclasses import dataclass

import numpy as np
import shapely

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario.shapes import Box, Circle, Polygon, Polyhedron, Shape
from caac_ros.sets.corners import convex_hull

OBSTACLE_CIRCLE_SIDES = 16
WORKSPACE_CIRCLE_SIDES = 32
_FLATNESS = 5e-4  # of a shape's least extent


@dataclass(frozen=True)
class Piece:
    """The hull of `vertices`, grown by `radius`, and the directions of the faces that wrap it.

    The faces that matter most come first.
    """

    vertices: Array
    normals: Array
    radius: float = 0.0

    def bounds(self) -> tuple[Array, Array]:
        return self.vertices.min(axis=0) - self.radius, self.vertices.max(axis=0) + self.radius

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
    """A convex region, and the pockets of it that are outside the workspace.

    A pocket that is within the shape's `flatness` of one of the region's faces is left out.
    """
    if isinstance(shape, Polyhedron):
        return obstacle_pieces(shape)[0], []
    if not isinstance(shape, Polygon):
        outline = shape.outline(WORKSPACE_CIRCLE_SIDES)
        return Piece(outline, _face_normals(outline)), []
    hull = Piece(shape.vertices, _face_normals(shape.vertices))
    polygon, walls = shapely.Polygon(shape.vertices), hull.wrapped()
    pockets = shapely.get_parts(polygon.convex_hull.difference(polygon))
    pieces = [piece for pocket in pockets if not pocket.is_empty for piece in _decompose(pocket)]

    def depth(piece: Piece) -> float:
        return float((walls.offsets - piece.vertices @ walls.normals.T).max(axis=0).min())

    return hull, [piece for piece in pieces if depth(piece) > flatness(shape.vertices)]


def flatness(vertices: Array) -> float:
    """The depth of a dent, or the height of a ridge, that is put down to rounding."""
    return float(_FLATNESS * np.ptp(vertices, axis=0).min())


def _decompose(polygon: shapely.Polygon) -> list[Piece]:
    """Triangulate, then merge neighbours for as long as they stay convex but for rounding."""
    outline = _anticlockwise(polygon)
    flat, parts = flatness(outline), [polygon]
    if not _is_convex(polygon, flat):
        parts = []
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)):
            for other in list(parts):
                if _share_an_edge(part, other) and _is_convex(both := part.union(other), flat):
                    parts.remove(other)
                    part = both
            parts.append(part)
    outward, pieces = _edge_normals(outline), []
    for part in parts:
        vertices = _anticlockwise(part.convex_hull if part.convex_hull.area else part)
        # The whole shape's faces at these corners keep a piece from bulging past its neighbours.
        touched = (outline[:, None] == vertices).all(axis=2).any(axis=1)
        lengths = np.linalg.norm(np.roll(vertices, -1, axis=0) - vertices, axis=1)
        own = _edge_normals(vertices)[np.argsort(-lengths, kind="stable")]
        normals = np.vstack([own, outward[touched | np.roll(touched, -1)]])
        pieces.append(Piece(vertices, _distinct(normals)))
    return pieces


def _anticlockwise(polygon: shapely.Polygon) -> Array:
    return np.array(shapely.orient_polygons(polygon).exterior.coords[:-1])


def _share_an_edge(one: shapely.Polygon, other: shapely.Polygon) -> bool:
    return bool(one.is_valid and other.is_valid and one.intersection(other).length > 0)


def _is_convex(polygon: shapely.Polygon, flat: float) -> bool:
    hull = polygon.convex_hull
    if not isinstance(polygon, shapely.Polygon) or not isinstance(hull, shapely.Polygon):
        return False
    if hull.area - polygon.area > flat * hull.length:
        return False
    return bool(hull.exterior.distance(shapely.points(polygon.exterior.coords)).max() <= flat)


def _edge_normals(anticlockwise: Array) -> Array:
    edges = np.roll(anticlockwise, -1, axis=0) - anticlockwise
    return np.asarray(edges[:, ::-1] * [1, -1] / np.linalg.norm(edges, axis=1)[:, None])


def _face_normals(vertices: Array) -> Array:
    hull = convex_hull(vertices - vertices.mean(axis=0))
    edges = np.diff(vertices[hull.simplices], axis=1)
    sizes = np.linalg.det(edges @ edges.transpose(0, 2, 1))
    return _distinct(hull.equations[np.argsort(-sizes, kind="stable"), :-1])


def _distinct(normals: Array) -> Array:
    """In the same order without repeats, and with exact zeros, which show decoupled axes."""
    normals = np.where(np.abs(normals) < 1e-12, 0.0, normals)
    return normals[np.sort(np.unique(normals.round(12) + 0.0, axis=0, return_index=True)[1])]
