"""The wall of a tool-point scenario that contains a solid. In a plane, that is its shadow."""

import math

import numpy as np
import shapely

from caac_ros.errors import ScenarioError
from caac_ros.geometry.meshes import convex_hull
from caac_ros.geometry.poses import IDENTITY, moved
from caac_ros.geometry.solid import BOX_CORNERS, Solid, prism
from caac_ros.polytope import Array
from caac_ros.scenario.field import Field
from caac_ros.scenario.shapes import Box, Circle, Shape, read_shape

_SIDES = 8  # Every further face makes the sets slower to compute.
_ROUNDING = 1e-9


def wall_round(solid: Solid, dimension: int) -> Shape:
    """For a box, a sphere or a cylinder."""
    upright = np.abs(solid.pose[:2, 2]).max() < _ROUNDING
    if dimension == 2 and (solid.kind == "sphere" or (solid.kind == "cylinder" and upright)):
        return Circle(solid.pose[:2, 3], float(solid.size[0]))
    if solid.kind == "box":
        corners = BOX_CORNERS * solid.size
    elif solid.kind == "cylinder":
        corners = prism(solid.size[0] / math.cos(math.pi / _SIDES), solid.size[1], _SIDES)
    else:  # An icosahedron whose faces touch the sphere.
        golden = (1 + math.sqrt(5)) / 2
        flat = np.array([(0, a, b * golden) for a in (-1, 1) for b in (-1, 1)])
        corners = np.vstack([np.roll(flat, turn, axis=1) for turn in range(3)])
        corners *= solid.size[0] / -convex_hull(corners).equations[:, 3].max()
    points = moved(solid.pose, corners)[:, :dimension]
    if dimension == 2:
        points = shapely.get_coordinates(shapely.MultiPoint(points).convex_hull)
    return _through(points)


def placed(shape: Shape, pose: Array) -> Shape:
    """A shape that is given in the frame at `pose`."""
    if np.array_equal(pose, IDENTITY):
        return shape
    if len(shape.bounds()[0]) == 3:
        return _through(moved(pose, shape.vertices))  # type: ignore[union-attr]
    if np.abs(pose[:2, 2]).max() > 1e-6:
        raise ScenarioError("pose: a flat shape can only be turned about z")
    if isinstance(shape, Circle):
        return Circle(pose[:2, :2] @ shape.center + pose[:2, 3], shape.radius)
    return _through(shape.outline() @ pose[:2, :2].T + pose[:2, 3])


def _through(points: Array) -> Shape:
    """The outline or the hull, as a box if it is one: sets among boxes are the quickest."""
    low, high = points.min(axis=0), points.max(axis=0)
    at_low, at_high = points - low < _ROUNDING, high - points < _ROUNDING
    if (at_low ^ at_high).all() and len(set(map(tuple, at_low.tolist()))) == 2 ** len(low):
        return Box.between(low, high)
    return read_shape(Field({"polygon" if len(low) == 2 else "polyhedron": points.tolist()}, ""))
