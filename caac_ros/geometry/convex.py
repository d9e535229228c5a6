"""Convex parts that together contain a solid."""

from __future__ import annotations

import hashlib
import math
import zipfile
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from caac_ros.errors import CaacError
from caac_ros.files import atomic_write, cache_directory
from caac_ros.geometry.decomposition import decompose
from caac_ros.geometry.meshes import Mesh, convex_hull
from caac_ros.geometry.poses import moved
from caac_ros.geometry.solid import BOX_CORNERS, Solid, prism
from caac_ros.polytope import Array

SURPLUS = 2e-4  # How far a part may stand proud of a round or finely meshed surface.
_FEW_VERTICES, _MOST_VERTICES = 160, 256
_REVISION = 1  # Raise it when the same mesh would get other parts.


@dataclass(frozen=True, eq=False)
class Convex:
    """Every point within `radius` of the hull of `vertices`, which has the shape `(n, 3)`."""

    vertices: Array
    radius: float = 0.0

    def placed(self, pose: Array) -> Convex:
        return Convex(moved(pose, self.vertices), self.radius)


@dataclass(frozen=True)
class Fineness:
    """A mesh gets at most `most` parts, and hollows shallower than `tolerance` stay filled."""

    tolerance: float
    most: int


LINK, OBSTACLE = Fineness(0.01, 6), Fineness(0.002, 96)


def convex_parts(solid: Solid, fineness: Fineness = OBSTACLE) -> list[Convex]:
    """In the frame in which the solid has its pose."""
    if solid.kind == "sphere":
        return [Convex(solid.pose[None, :3, 3], float(solid.size[0]))]
    if solid.kind == "box":
        parts = [Convex(BOX_CORNERS * solid.size)]
    elif solid.kind == "cylinder":
        radius, length = solid.size.tolist()
        sides = min(max(math.ceil(math.pi / math.acos(radius / (radius + SURPLUS))), 8), 128)
        parts = [Convex(prism(radius / math.cos(math.pi / sides), length, sides))]
    elif solid.kind == "polyhedron":
        parts = [Convex(solid.own_mesh().vertices)]
    else:
        parts = _mesh_parts(solid.own_mesh(), fineness)
    return [part.placed(solid.pose) for part in parts]


def enclosing(points: Array, radius: float = 0.0) -> Convex:
    """A part with few vertices that holds all within `radius` of the points' hull."""
    if len(points) > 4:
        hull = convex_hull(points)
        points = hull.points[hull.vertices]
    if len(points) <= _FEW_VERTICES:
        return Convex(points, radius)
    from caac_ros.geometry.gjk import farthest_outside, new_simplex  # Numba is slow to import.

    chosen = np.unique((points @ np.vstack([BOX_CORNERS, np.eye(3), -np.eye(3)]).T).argmax(axis=0))
    while len(chosen) < _MOST_VERTICES:
        planes = convex_hull(points[chosen]).equations
        beyond = points @ planes[:, :3].T + planes[:, 3]
        worst = np.argsort(-beyond.max(axis=0))[: len(chosen) // 4]
        new = np.setdiff1d(
            beyond.argmax(axis=0)[worst[beyond.max(axis=0)[worst] > SURPLUS]], chosen
        )
        if not len(new):
            break
        chosen = np.concatenate([chosen, new])
    table = np.ascontiguousarray(np.vstack([points[chosen], np.delete(points, chosen, axis=0)]).T)
    return Convex(points[chosen], radius + farthest_outside(table, len(chosen), new_simplex()))


def _mesh_parts(mesh: Mesh, fineness: Fineness) -> list[Convex]:
    """From the cache if they are there and whole: cutting up a fine mesh takes seconds."""
    content = repr((_REVISION, fineness)).encode() + mesh.vertices.tobytes() + mesh.faces.tobytes()
    path = cache_directory() / f"parts-{hashlib.sha256(content).hexdigest()[:32]}.npz"
    unreadable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
        hulls = np.split(stored["vertices"], stored["ends"][:-1])
        return [Convex(*part) for part in zip(hulls, stored["radii"].tolist(), strict=True)]
    parts = [enclosing(hull) for hull in decompose(mesh, fineness.tolerance, fineness.most)]
    with suppress(CaacError), atomic_write(path) as stream:
        np.savez(
            stream,
            vertices=np.vstack([part.vertices for part in parts]),
            ends=np.cumsum([len(part.vertices) for part in parts]),
            radii=[part.radius for part in parts],
        )
    return parts
