"""An obstacle as the cockpit holds it: drawn, and moved or resized by the box round it.

`ShownWall` is for tool-point scenarios and `ShownBody` for the whole arm. An entry is an
obstacle as a scenario file writes it, without its name.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.cockpit.drawings import Drawings, columns, draw_solids
from caac_ros.cockpit.messages import shape_drawing
from caac_ros.geometry.poses import inverse, moved, pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.scenario.arm.obstacle import read_obstacle
from caac_ros.scenario.field import Field
from caac_ros.scenario.shapes import Circle, read_shape

Entry = dict[str, Any]
_THINNEST = 1e-6  # A flat mesh has no thickness to divide by.


class ShownWall:
    """`center` and `size` are those of its bounds, with the scenario's two or three coordinates."""

    held = False

    def __init__(self, name: str, entry: Entry) -> None:
        self.entry = entry
        self.shape = read_shape(Field(entry, name))
        low, high = self.shape.bounds()
        self.center, self.size = (low + high) / 2, high - low
        drawing = {"type": "obstacle", "name": name, **shape_drawing(self.shape)}
        drawing |= {"center": self.center.tolist(), "size": self.size.tolist()}
        self.drawings: Drawings = {("obstacle", name): drawing}

    def fitted(self, center: Array, size: Array) -> Entry:
        """The entry of this wall, moved and stretched to fill that box."""
        stretch, shape = size / self.size, self.shape
        if isinstance(shape, Circle):
            shape = Circle(center, shape.radius * _most_changed(stretch))
        else:
            shape = replace(shape, vertices=center + (shape.vertices - self.center) * stretch)
        return dict(rounded(shape.to_dict()))


class ShownBody:
    """`center` is in the root's frame. `size` is along a lone solid's axes, else the root's."""

    def __init__(self, name: str, entry: Entry) -> None:
        self.entry = entry
        self.obstacle = obstacle = read_obstacle(Field(entry, name), name, Path())
        self.held = bool(obstacle.attached_to)
        axes = pose_from(rotation=obstacle.solids[0].pose[:3, :3])
        self._axes = axes = axes if len(obstacle.solids) == 1 else pose_from()
        corners = np.vstack([_corners(solid.placed(inverse(axes))) for solid in obstacle.solids])
        low, high = corners.min(axis=0), corners.max(axis=0)
        self.center, self.size = moved(axes, (low + high) / 2), np.maximum(high - low, _THINNEST)
        self.drawings = draw_solids(
            "obstacle",
            name,
            obstacle.solids,
            center=self.center.tolist(),
            size=self.size.tolist(),
            axes=columns(axes),
            attached_to=obstacle.attached_to,
            moves=obstacle.speed > 0,
            may_touch=bool(obstacle.may_touch),
        )

    def fitted(self, center: Array, size: Array) -> Entry:
        """The entry of this body, moved and stretched to fill that box. Round solids stay round."""
        turn = self._axes[:3, :3]
        stretch = turn @ np.diag(size / self.size) @ turn.T
        solids = []
        for solid in self.obstacle.solids:
            rotation, position = solid.pose[:3, :3], solid.pose[:3, 3]
            factors = np.linalg.norm(stretch @ rotation, axis=0)
            if solid.kind == "sphere":
                factors = np.array([_most_changed(factors)])
            elif solid.kind == "cylinder":
                factors = np.array([_most_changed(factors[:2]), factors[2]])
            pose = pose_from(center + stretch @ (position - self.center), rotation)
            solids.append(replace(solid, size=solid.size * factors, pose=pose))
        entry = replace(self.obstacle, solids=tuple(solids)).to_dict()
        return dict(rounded(without_name(entry)))


def new_entry(shape: str, center: Array, size: Array) -> Entry:
    """A box, a circle, a sphere or an upright cylinder."""
    body = {"center": center.tolist(), "radius": float(size[0] / 2)}
    if shape == "box":
        body = {"min": (center - size / 2).tolist(), "max": (center + size / 2).tolist()}
    elif shape == "cylinder":
        body["length"] = float(size[2])
    return {shape: rounded(body)}


def without_name(entry: Entry) -> Entry:
    return {key: value for key, value in entry.items() if key != "name"}


def rounded(value: Any) -> Any:
    """Without the noise of arithmetic, so that a saved file reads well."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return round(float(value), 12) + 0.0 if isinstance(value, float) else value


def _most_changed(factors: Array) -> float:
    return float(factors[np.abs(np.log(factors)).argmax()])


def _corners(solid: Solid) -> Array:
    """Points with the solid's own bounds."""
    if solid.kind in ("mesh", "polyhedron"):
        return solid.mesh().vertices
    rotation, position = solid.pose[:3, :3], solid.pose[:3, 3]
    if solid.kind == "box":
        half = np.abs(rotation) @ solid.size / 2
    elif solid.kind == "cylinder":
        half = solid.size[0] * np.hypot(*rotation.T[:2]) + solid.size[1] / 2 * abs(rotation[:, 2])
    else:
        half = solid.size[0]
    return np.array([position - half, position + half])
