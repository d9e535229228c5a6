"""What a `visualization_msgs/Marker` says of an obstacle."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.geometry.poses import from_quaternion, pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.packages import resolve
from caac_ros.scenario.arm.obstacle import MAX_SOLIDS, inline_mesh
from caac_ros.scenario.field import Field
from caac_ros.scenario.yaml_file import parse_yaml

ADD, DELETE, DELETE_ALL = 0, 2, 3
MAX_TEXT, LARGEST = 100_000, 1000.0  # characters; metres
_TYPES = (
    *("ARROW", "CUBE", "SPHERE", "CYLINDER", "LINE_STRIP", "LINE_LIST", "CUBE_LIST"),
    *("SPHERE_LIST", "POINTS", "TEXT_VIEW_FACING", "MESH_RESOURCE", "TRIANGLE_LIST", "ARROW_STRIP"),
)
_SOLID = (
    "CUBE",
    "SPHERE",
    "CYLINDER",
    "CUBE_LIST",
    "SPHERE_LIST",
    "MESH_RESOURCE",
    "TRIANGLE_LIST",
)


def name_of(marker: Any) -> str:
    """Its `ns`, and its `id` unless that is 0."""
    space = marker.ns.strip() or "marker"
    return f"{space}/{marker.id}" if marker.id else space


def entries_of(marker: Any) -> dict[str, Any]:
    """The keys of a scenario's obstacle that its `text` holds."""
    if len(marker.text) > MAX_TEXT:
        raise ScenarioError(f"text: longer than the limit of {MAX_TEXT:,} characters")
    return {key: value for key, value in _parsed(marker.text).items() if key != "name"}


def pose_of(marker: Any) -> Array:
    """In its frame. As in RViz, a quaternion of zeros means no turn."""
    turn = marker.pose.orientation
    quaternion = (turn.x, turn.y, turn.z, turn.w)
    position = _lengths([marker.pose.position], "pose.position")[0]
    if not math.isfinite(length := math.hypot(*quaternion)):
        raise ScenarioError("pose.orientation: must be finite")
    return pose_from(position, from_quaternion(*quaternion)) if length else pose_from(position)


def solids_of(marker: Any) -> list[Solid]:
    """In the marker's own pose. What is not round gets the round shape that contains it."""
    kind = _TYPES[marker.type] if 0 <= marker.type < len(_TYPES) else str(marker.type)
    if kind not in _SOLID:
        raise ScenarioError(f"type: {kind} is not supported; use {', '.join(_SOLID)}")
    scale = _lengths([marker.scale], "scale")[0]
    if scale.min() <= 0:
        raise ScenarioError(f"scale: x, y and z must be greater than zero, not {scale.tolist()}")
    if kind == "MESH_RESOURCE":
        return [Solid("mesh", scale, file=resolve(marker.mesh_resource, Path()))]
    if kind == "CYLINDER":
        return [Solid("cylinder", np.array([scale[:2].max() / 2, scale[2]]))]
    shape = ("box", scale) if "CUBE" in kind else ("sphere", scale.max(keepdims=True) / 2)
    if not kind.endswith("_LIST"):
        return [Solid(*shape)]
    if not marker.points:
        raise ScenarioError(f"points: a {kind} needs some; to remove it, send DELETE")
    points = _lengths(marker.points, "points")
    if kind == "TRIANGLE_LIST":
        if len(points) % 3:
            raise ScenarioError(f"points: {len(points)} do not make whole triangles")
        faces = np.arange(len(points)).reshape(-1, 3)
        return [Solid("mesh", scale, inline=inline_mesh(points, faces, Field(None, "points")))]
    if len(points) > MAX_SOLIDS:
        raise ScenarioError(f"points: {len(points)} are more than the limit of {MAX_SOLIDS}")
    return [Solid(*shape, pose_from(point)) for point in points]


def _lengths(vectors: Any, what: str) -> Array:
    table = np.array([(vector.x, vector.y, vector.z) for vector in vectors])
    if not np.abs(table).max() <= LARGEST:
        wild = table[~(np.abs(table) <= LARGEST)][0]
        raise ScenarioError(f"{what}: must be finite and within {LARGEST:g} m, not {wild:g}")
    return table


@lru_cache(maxsize=64)
def _parsed(text: str) -> dict[str, Any]:
    document = parse_yaml(text, "text")
    if not isinstance(document, dict | None):
        raise ScenarioError(f"text: expected entries such as 'speed: 1.6', not {text[:40]!r}")
    return document or {}
