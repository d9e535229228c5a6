"""A named thing that the arm must not touch, and how a scenario writes one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.geometry.convex import Convex, convex_parts
from caac_ros.geometry.meshes import MAX_TRIANGLES, Mesh
from caac_ros.geometry.poses import from_quaternion, from_rpy, pose_from, to_rpy
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.packages import resolve
from caac_ros.scenario.field import Field
from caac_ros.scenario.shapes import read_shape

MAX_SOLIDS = 1000  # in one obstacle
FINGERS = "fingers"
KINDS = ("box", "sphere", "cylinder", "polyhedron", "mesh")
_KEYS = (*KINDS, "solids", "name", "speed", "may_touch", "attached_to")
_TURNS = ("rpy", "quaternion")
_LARGEST_MESH = 10.0


@dataclass(frozen=True, eq=False)
class Obstacle:
    """`solids` are in the root's frame or, if the arm holds it, in that of `attached_to`.

    No point of it moves faster than `speed`, in m/s. `may_touch` names links and other obstacles;
    "fingers" stands for all of the hand's fingers.
    """

    name: str
    solids: tuple[Solid, ...]
    speed: float = 0.0
    may_touch: tuple[str, ...] = ()
    attached_to: str = ""

    @cached_property
    def parts(self) -> list[Convex]:
        return [part for solid in self.solids for part in convex_parts(solid)]

    def to_dict(self) -> dict[str, Any]:
        solids = [_solid_to_dict(solid) for solid in self.solids]
        optional = {
            "speed": self.speed,
            "may_touch": list(self.may_touch),
            "attached_to": self.attached_to,
        }
        return {
            "name": self.name,
            **(solids[0] if len(solids) == 1 else {"solids": solids}),
            **{key: value for key, value in optional.items() if value},
        }


def same_shape(a: Solid, b: Solid) -> bool:
    """Whether they differ only in their poses, and by rounding."""
    if (a.kind, a.file) != (b.kind, b.file) or np.abs(a.size - b.size).max() > 1e-9:
        return False
    if a.inline is b.inline or a.inline is None or b.inline is None:
        return a.inline is b.inline
    return np.array_equal(a.inline.vertices, b.inline.vertices) and np.array_equal(
        a.inline.faces, b.inline.faces
    )


def read_obstacle(field: Field, name: str, folder: Path) -> Obstacle:
    """`name` serves if the entry has none, and relative paths start at `folder`."""
    given = field.expect(optional=_KEYS).value  # Absent keys are skipped: this runs in the loop.
    kinds = [key for key in given if key in KINDS or key == "solids"]
    if len(kinds) != 1:
        field.fail(f"give exactly one of {', '.join(KINDS)}, or a list of them as solids")
    shapes = [(kinds[0], field[kinds[0]])]
    if kinds[0] == "solids":
        shapes = [entry.choice(KINDS) for entry in field["solids"].items(MAX_SOLIDS, "solids")]
    if not shapes:
        field["solids"].fail("is empty")
    return Obstacle(
        field["name"].text(name) if "name" in given else name,
        tuple([_read_solid(kind, body, folder) for kind, body in shapes]),
        field["speed"].non_negative(0.0) if "speed" in given else 0.0,
        read_names(field["may_touch"]) if "may_touch" in given else (),
        field["attached_to"].text("") if "attached_to" in given else "",
    )


def read_names(field: Field) -> tuple[str, ...]:
    """One name, or a list of them."""
    if isinstance(field.value, str):
        return (field.text(""),)
    return tuple(item.text("") for item in field.items(MAX_SOLIDS, "names"))


def read_rotation(field: Field) -> Array:
    """From a quaternion `[x, y, z, w]`."""
    x, y, z, w = field.vector(4).tolist()
    if abs(math.hypot(x, y, z, w) - 1) > 0.1:
        field.fail("is no unit quaternion; give [x, y, z, w], such as [0, 0, 0, 1]")
    return from_quaternion(x, y, z, w)


def checked_mesh(solid: Solid, field: Field) -> Solid:
    """Read the mesh now, so that an error names `field`."""
    try:
        span = solid.own_mesh().span
    except ScenarioError as error:
        field.fail(str(error))
    if span > _LARGEST_MESH:
        field.fail(f"the mesh is {span:.0f} m across; if it is in millimetres, scale it by 0.001")
    return solid


def inline_mesh(vertices: Array, faces: Array, field: Field) -> Mesh:
    if (faces % 1).any() or faces.min() < 0 or faces.max() >= len(vertices):
        field.fail(f"a face must hold three of the vertices' numbers, 0 to {len(vertices) - 1}")
    merged, numbers = np.unique(vertices[faces.astype(int).ravel()], axis=0, return_inverse=True)
    return Mesh(merged, numbers.reshape(-1, 3))


def _read_solid(kind: str, body: Field, folder: Path) -> Solid:
    if kind == "sphere":
        body.expect(["center", "radius"])
        return Solid(kind, np.array([body["radius"].positive()]), _read_pose(body))
    if kind == "cylinder":
        along = "height" if isinstance(body.value, dict) and "height" in body.value else "length"
        body.expect(["center", "radius", along], _TURNS)
        size = [body["radius"].positive(), body[along].positive()]
        return Solid(kind, np.array(size), _read_pose(body))
    if kind == "polyhedron":
        corners = read_shape(Field({kind: body.value}, body.source, body.key.rpartition(".")[0]), 3)
        return Solid.polyhedron(corners.vertices)  # type: ignore[union-attr]
    if kind == "mesh":
        return checked_mesh(_read_mesh(body, folder), body)
    if isinstance(body.value, dict) and {"center", "size"} & body.value.keys():
        body.expect(["center", "size"], _TURNS)
        return Solid(kind, body["size"].per_axis(3), _read_pose(body))
    low, high = body.interval(3)
    return Solid(kind, high - low, pose_from((low + high) / 2))


def _read_mesh(body: Field, folder: Path) -> Solid:
    if isinstance(body.value, str):
        body = Field({"file": body.value}, body.source, body.key)
    inline = isinstance(body.value, dict) and "vertices" in body.value
    body.expect(["vertices", "faces"] if inline else ["file"], ["scale", "center", *_TURNS])
    scale = body["scale"].per_axis(3) if body["scale"].given else np.ones(3)
    if inline:
        vertices = body["vertices"].matrix(3, 3 * MAX_TRIANGLES, "vertices")
        mesh = inline_mesh(vertices, body["faces"].matrix(3, MAX_TRIANGLES, "faces"), body["faces"])
        return Solid("mesh", scale, _read_pose(body), inline=mesh)
    try:
        file = resolve(body["file"].text(""), folder)
    except ScenarioError as error:
        body.fail(str(error))
    return Solid("mesh", scale, _read_pose(body), file)


def _read_pose(body: Field) -> Array:
    position = body["center"].vector(3) if "center" in body.value else np.zeros(3)
    if "quaternion" in body.value:
        if "rpy" in body.value:
            body.fail("give rpy or quaternion, not both")
        return pose_from(position, read_rotation(body["quaternion"]))
    if "rpy" not in body.value:
        return pose_from(position)
    if max(map(abs, angles := body["rpy"].vector(3).tolist())) > 2 * math.pi + 0.01:
        body["rpy"].fail("is beyond a full turn; give radians, not degrees")
    return pose_from(position, from_rpy(*angles))


def _solid_to_dict(solid: Solid) -> dict[str, Any]:
    size, mesh = solid.size.tolist(), solid.inline
    if solid.kind == "polyhedron":
        return {solid.kind: solid.mesh().vertices.tolist()}
    body: dict[str, Any] = {"center": solid.pose[:3, 3].tolist()}
    if solid.kind != "sphere" and any(angles := to_rpy(solid.pose[:3, :3])):
        body["rpy"] = [round(angle, 14) for angle in angles]
    if solid.kind in ("sphere", "cylinder"):
        body |= zip(("radius", "length"), size, strict=False)
    elif solid.kind == "box":
        body["size"] = size
    elif mesh is None:
        body |= {"file": str(solid.file), "scale": size}
    else:
        body |= {"vertices": mesh.vertices.tolist(), "faces": mesh.faces.tolist(), "scale": size}
    return {solid.kind: body}
