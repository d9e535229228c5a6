"""The solids of a `CollisionObject`."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.geometry.meshes import MAX_TRIANGLES
from caac_ros.geometry.poses import IDENTITY, pose_from
from caac_ros.geometry.solid import Solid, prism
from caac_ros.polytope import Array
from caac_ros.robot.packages import resolve
from caac_ros.scenario.arm.moveit import values
from caac_ros.scenario.arm.obstacle import MAX_SOLIDS, checked_mesh, inline_mesh
from caac_ros.scenario.field import Field

LISTS = {"primitives": "primitive_poses", "meshes": "mesh_poses", "planes": "plane_poses"}
DIMENSIONS = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2}
_CONE_SIDES = 64
_THINNEST = 1e-6  # MoveIt takes a box with no thickness.
_SLAB = np.array([20.0, 20.0, 0.1])


def listed_shapes(body: Field) -> Iterator[tuple[str, Field, Array]]:
    """The key of its list, the entry and the pose of each shape. A missing pose is the identity."""
    for key, poses_key in LISTS.items():
        shapes = values.entries(body[key], key, MAX_SOLIDS)
        poses = [values.pose(entry) for entry in values.entries(body[poses_key], "poses")]
        if len(poses) > len(shapes):
            body[poses_key].fail(f"there are {len(poses)} poses for {len(shapes)} {key}")
        for index, shape in enumerate(shapes):
            yield key, shape, poses[index] if index < len(poses) else IDENTITY


def primitive(field: Field) -> Solid:
    field.expect(["type", "dimensions"], ["polygon"])
    kind = values.constant(field["type"], list(DIMENSIONS), first=1)
    size = field["dimensions"].vector()[: (count := DIMENSIONS[kind])]
    if len(size) < count or size.min() < 0 or not size.any():
        field["dimensions"].fail(f"a {kind} needs {count} lengths above zero")
    size = np.maximum(size, _THINNEST)
    if kind != "cone":
        return Solid(kind, size[::-1] if kind == "cylinder" else size)  # The height comes first.
    height, radius = size
    base = prism(radius / math.cos(math.pi / _CONE_SIDES), height, _CONE_SIDES)[:_CONE_SIDES]
    return Solid.polyhedron(np.vstack([base, [0, 0, height / 2]]))


def mesh(field: Field, folder: Path) -> Solid:
    """Triangles as in the message or, as MotionBenchMaker has it, a file and its scale."""
    if values.part(field, "resource").given:
        scale = field.expect(["resource"], ["dimensions"])["dimensions"]
        try:
            file = resolve(field["resource"].text(""), folder)
        except ScenarioError as error:
            field["resource"].fail(str(error))
        size = scale.per_axis(3) if scale.given else np.ones(3)
        return checked_mesh(Solid("mesh", size, file=file), field)
    field.expect(["vertices", "triangles"])
    vertices = values.triples(field["vertices"], "vertices", 3 * MAX_TRIANGLES)
    faces = values.triples(field["triangles"], "triangles", MAX_TRIANGLES)
    triangles = inline_mesh(vertices, faces, field["triangles"])
    return checked_mesh(Solid("mesh", np.ones(3), inline=triangles), field)


def plane(field: Field, tool: Array) -> Solid:
    """A wide slab behind `ax + by + cz + d = 0`, as seen from the point `tool`."""
    coefficients = field.expect(["coef"])["coef"].vector(4)
    if not (length := np.linalg.norm(coefficients[:3])):
        field["coef"].fail("the plane has no normal")
    height = (coefficients[:3] @ tool + coefficients[3]) / length
    normal = coefficients[:3] / math.copysign(length, height)
    across = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    across /= np.linalg.norm(across)
    turn = np.column_stack([across, np.cross(normal, across), normal])
    return Solid("box", _SLAB, pose_from(tool - (abs(height) + _SLAB[2] / 2) * normal, turn))
