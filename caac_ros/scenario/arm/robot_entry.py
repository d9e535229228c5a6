"""The `robot` of a scenario: one of Franka's by name, or any URDF."""

import math
from pathlib import Path
from typing import Any

from caac_ros.errors import ScenarioError
from caac_ros.robot.description import Description, Pair
from caac_ros.robot.franka import franka_description
from caac_ros.robot.limits import MODELS
from caac_ros.robot.model import RobotModel
from caac_ros.robot.packages import resolve
from caac_ros.robot.srdf import read_srdf
from caac_ros.robot.urdf import read_urdf
from caac_ros.scenario.field import Field, suggestion

_SURELY_DEGREES = (4 * math.pi + 0.1, 720.0)  # Beyond that, a limit stands for "none".


def read_robot(field: Field, folder: Path) -> tuple[RobotModel, set[Pair], dict[str, Any]]:
    """The model, the pairs that its SRDF allows, and the entry with full paths."""
    if isinstance(field.value, str):
        if (name := field.text("").lower()) not in MODELS:
            field.fail(
                f"'{name}' is not built in; {suggestion(name, MODELS)}, or give urdf and tool"
            )
        field = Field({"urdf": name}, field.source, field.key)
    field.expect(["urdf"], ["srdf", "tool", "locked", "arguments"])
    name, arguments = field["urdf"].text(""), _entries(field["arguments"])
    words = {key: value.text("") for key, value in arguments.items()}
    try:
        path = None if name in MODELS else resolve(name, folder)
        description = read_urdf(path, words) if path else franka_description(name)
    except ScenarioError as error:
        field["urdf"].fail(str(error))
    tool = field["tool"].text("" if path else f"{name}_hand_tcp")
    if tool not in description.links:
        cause = f"'{tool}' is no link of {description.source}" if tool else "missing"
        field["tool"].fail(f"{cause}; {suggestion(tool, description.links)}")
    locked = {
        joint: _locked_position(description, joint, value)
        for joint, value in _entries(field["locked"]).items()
    }
    try:
        robot = RobotModel(description, tool, locked, None if path else MODELS[name])
        srdf = resolve(field["srdf"].text(""), folder) if field["srdf"].given else None
        allowed = read_srdf(srdf, description, words) if srdf else set()
    except ScenarioError as error:
        field.fail(str(error))
    for joint in description.joints.values():
        limit = max(abs(joint.lower), abs(joint.upper))
        if joint.turns and _SURELY_DEGREES[0] < limit <= _SURELY_DEGREES[1]:
            field["urdf"].fail(f"{joint.name} has a limit of {limit:g}; give radians, not degrees")
    entry = {"urdf": str(path or name), "tool": tool, "locked": locked, "arguments": words}
    return robot, allowed, {key: value for key, value in entry.items() if value}


def _entries(field: Field) -> dict[str, Field]:
    if field.given and not isinstance(field.value, dict):
        field.fail("expected 'name: value' entries")
    return {key: field[key] for key in field.value or ()}


def _locked_position(description: Description, name: str, field: Field) -> float:
    moving = [joint.name for joint in description.joints.values() if joint.moves]
    if name not in moving:
        field.fail(f"is no moving joint of {description.source}; {suggestion(name, moving)}")
    joint, position = description.joints[name], field.number()
    if not joint.lower <= position <= joint.upper:
        unit = "radians, not degrees" if joint.turns else "metres"
        field.fail(f"{position:g} is outside {joint.lower:g} to {joint.upper:g}; give {unit}")
    return position
