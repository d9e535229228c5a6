"""The shapes of workspaces and obstacles, exactly as the user gave them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from caac_ros.polytope import Array, frozen
from caac_ros.scenario.field import Field

MAX_VERTICES = 200


@dataclass(frozen=True, eq=False)
class Circle:
    center: Array
    radius: float

    def bounds(self) -> tuple[Array, Array]:
        return self.center - self.radius, self.center + self.radius

    def outline(self, sides: int = 64) -> Array:
        """Points on the circle, anticlockwise."""
        angles = np.arange(sides) * 2 * np.pi / sides
        return self.center + self.radius * np.column_stack([np.cos(angles), np.sin(angles)])

    def to_dict(self) -> dict[str, Any]:
        return {"circle": {"center": self.center.tolist(), "radius": self.radius}}


@dataclass(frozen=True, eq=False)
class Polygon:
    """A simple polygon, convex or not, anticlockwise from its lowest vertex."""

    vertices: Array

    def bounds(self) -> tuple[Array, Array]:
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def outline(self) -> Array:
        return self.vertices

    def to_dict(self) -> dict[str, Any]:
        return {"polygon": self.vertices.tolist()}


class Polyhedron(Polygon):
    """The convex hull of its vertices."""

    def outline(self) -> Array:
        """The shape seen from above, anticlockwise."""
        hull = shapely.MultiPoint(self.vertices[:, :2]).convex_hull
        return np.array(shapely.orient_polygons(hull).exterior.coords[:-1])

    def to_dict(self) -> dict[str, Any]:
        return {"polyhedron": self.vertices.tolist()}


class Box(Polyhedron):
    """An axis-aligned box, in two or three dimensions."""

    @classmethod
    def between(cls, low: Array, high: Array) -> Box:
        return cls(frozen(list(itertools.product(*zip(low, high, strict=True)))))

    def to_dict(self) -> dict[str, Any]:
        low, high = self.bounds()
        return {"box": {"min": low.tolist(), "max": high.tolist()}}


Shape = Circle | Polygon


def read_shape(field: Field, dimension: int | None = None) -> Shape:
    """A shape with `dimension` coordinates, or with two or three if that is None."""
    kind, body = field.choice(["box", "polygon", "circle", "polyhedron"])
    shape: Shape
    if kind == "box":
        low, high = body.interval(dimension)
        if len(low) not in (2, 3):
            body.fail(f"corners have two or three coordinates, not {len(low)}")
        shape = Box.between(low, high)
    elif kind == "circle":
        body.expect(["center", "radius"])
        shape = Circle(body["center"].vector(2), body["radius"].positive())
    else:
        shape = _read_polygon(body) if kind == "polygon" else _read_polyhedron(body)
    if dimension not in (None, len(shape.bounds()[0])):
        others = "box or polyhedron" if dimension == 3 else "box, polygon or circle"
        body.fail(f"the workspace has {dimension} coordinates; use a {others}")
    return shape


def _read_polygon(field: Field) -> Polygon:
    points = field.matrix(2, MAX_VERTICES, "vertices")
    points = points[np.any(points != np.roll(points, 1, axis=0), axis=1)]
    if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
        field.fail("has no area; give at least three vertices that are not in line")
    ring = shapely.LinearRing(points)
    if not ring.is_simple:
        field.fail("crosses itself; list the vertices in order around the outline")
    if not ring.is_ccw:
        points = points[::-1]
    return Polygon(frozen(np.roll(points, -np.lexsort(points.T)[0], axis=0)))


def _read_polyhedron(field: Field) -> Polyhedron:
    points = np.unique(field.matrix(3, MAX_VERTICES, "vertices"), axis=0)
    if np.linalg.matrix_rank(points - points[0], tol=1e-9 * np.ptp(points)) < 3:
        field.fail("has no volume; give at least four vertices that are not in one plane")
    return Polyhedron(frozen(points))
