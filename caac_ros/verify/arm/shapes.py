"""The shapes of links and obstacles, as given, and FCL's distance between two of them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import require
from caac_ros.geometry.meshes import Mesh, read_mesh
from caac_ros.polytope import Array
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.verify.arm.linkage import Linkage, Setting, numbers, origin_of

_SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
# FCL's distance between triangles is exact; between its boxes it is found by iteration.
_CUBE = Mesh(
    np.array(list(itertools.product((-0.5, 0.5), repeat=3))),
    np.array([face for a, b, c, d in _SIDES for face in ((a, b, c), (a, c, d))]),
)


class Form:
    """A sphere, a cylinder or triangles, within the box of `halves` about `centre`."""

    def __init__(self, kind: str, size: Array, mesh: Mesh | None = None) -> None:
        self._kind, self._size = kind, size
        self._fcl = require("fcl", "judge")
        mesh = _CUBE if kind == "box" else mesh
        self.centre, self.mesh = np.zeros(3), None
        if mesh is None:
            self.halves = np.array([size[0], size[0], size[0] if kind == "sphere" else size[1] / 2])
        else:
            vertices = mesh.vertices * size
            self.halves = np.ptp(vertices, axis=0) / 2
            self.centre = vertices.min(axis=0) + self.halves
            self.mesh = Mesh(vertices - self.centre, mesh.faces)
        self.radius = float(np.linalg.norm(self.halves))

    def gap(self, pose: Array, other: Form) -> float:
        """With this form's box at `pose` in the frame of the other's. Zero in contact."""
        fcl, turn, shift = self._fcl, pose[:3, :3], pose[:3, 3]
        self._moved.setTransform(fcl.Transform(np.ascontiguousarray(turn), shift.copy()))
        # FCL's distance to a round shape is not to be trusted in contact.
        if not (self.mesh and other.mesh) and fcl.collide(self._moved, other._still):
            return 0.0
        if other._holds(turn @ self._point + shift) or self._holds((other._point - shift) @ turn):
            return 0.0
        return max(float(fcl.distance(self._moved, other._still)), 0.0)

    def _holds(self, point: Array) -> bool:
        """By the winding number: FCL sees surfaces only, and so misses what is wholly inside."""
        if self.mesh is None or (np.abs(point) >= self.halves).any():
            return False
        rays = self.mesh.vertices[self.mesh.faces] - point
        a, b, c = (rays / (np.linalg.norm(rays, axis=2, keepdims=True) + 1e-300)).transpose(1, 0, 2)
        angles = np.arctan2((a * np.cross(b, c)).sum(1), 1 + (a * b + b * c + c * a).sum(1))
        return bool(abs(angles.sum()) > 0.99 * 2 * np.pi)

    @cached_property
    def _point(self) -> Array:
        return self.mesh.vertices[self.mesh.faces[0, 0]] if self.mesh else np.zeros(3)

    @cached_property
    def _geometry(self) -> Any:
        if self.mesh is None:
            return (self._fcl.Sphere if self._kind == "sphere" else self._fcl.Cylinder)(*self._size)
        model = self._fcl.BVHModel()
        model.beginModel(len(self.mesh.faces), len(self.mesh.vertices))
        model.addSubModel(self.mesh.vertices, self.mesh.faces)
        model.endModel()
        return model

    @cached_property
    def _moved(self) -> Any:
        return self._fcl.CollisionObject(self._geometry)

    @cached_property
    def _still(self) -> Any:
        return self._fcl.CollisionObject(self._geometry)


@dataclass(frozen=True, eq=False)
class Shape:
    """A form at `pose` on a link, or on "", the root. It is there for the steps in `life`."""

    owner: str
    form: Form
    pose: Array
    link: str
    setting: Setting
    obstacle: Obstacle | None = None
    life: range = range(2**62)

    @cached_property
    def box(self) -> Array:
        """The pose of the form's box."""
        box = np.array(self.pose)
        box[:3, 3] += box[:3, :3] @ self.form.centre
        return box


def link_shapes(linkage: Linkage) -> Iterator[Shape]:
    for name, link in linkage.links.items():
        for collision in link.findall("collision"):
            geometry = collision.findall("geometry")[0]
            kind, mesh = geometry[0].tag, None
            keys = {"box": ["size"], "sphere": ["radius"], "cylinder": ["radius", "length"]}
            if kind == "mesh":
                mesh = read_mesh(Path(geometry[0].attrib["filename"].removeprefix("file://")))
            size = [numbers(geometry, kind, key, "1 1 1") for key in keys.get(kind, ["scale"])]
            form = Form(kind, np.concatenate(size), mesh)
            for setting in linkage.settings(name):
                yield Shape(name, form, origin_of(collision), name, setting)


def obstacle_shapes(obstacle: Obstacle, linkage: Linkage, life: range) -> Iterator[Shape]:
    link = obstacle.attached_to
    for solid in obstacle.solids:
        form = Form(solid.kind, solid.size, read_mesh(solid.file) if solid.file else solid.inline)
        for setting in linkage.settings(link):
            yield Shape(obstacle.name, form, solid.pose, link, setting, obstacle, life)
