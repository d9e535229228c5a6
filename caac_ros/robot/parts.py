"""The convex parts that contain an arm's links, wherever its unguarded joints may stand."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.geometry.convex import LINK, SURPLUS, Convex, convex_parts, enclosing
from caac_ros.geometry.poses import moved
from caac_ros.robot.description import Joint, Link
from caac_ros.robot.model import RobotModel

MAX_ROBOT_TRIANGLES = 2_000_000
MAX_ROBOT_PARTS = 500
_LONGEST_LINK = 5.0
_MOST_POSES, _MOST_LOOSE_JOINTS = 256, 4


@dataclass(frozen=True, eq=False)
class Part:
    """Of the link or the obstacle named `owner`, in the frame of the body that carries it."""

    owner: str
    body: int
    convex: Convex


def link_parts(robot: RobotModel) -> list[Part]:
    description, triangles = robot.description, 0
    parts: list[Part] = []
    for link in description.links.values():
        triangles += _check(link, description.source)
        if triangles > MAX_ROBOT_TRIANGLES:
            raise ScenarioError(
                f"{description.source}: more than the limit of {MAX_ROBOT_TRIANGLES:,} triangles"
            )
    for link in description.links.values():
        for solid in link.collisions:
            parts += [carried(robot, link.name, link.name, c) for c in convex_parts(solid, LINK)]
        if len(parts) > MAX_ROBOT_PARTS:
            raise ScenarioError(
                f"{description.source}: more than the limit of {MAX_ROBOT_PARTS} convex parts"
            )
    if not any(part.body for part in parts):
        raise ScenarioError(f"{description.source}: no moving link has a collision shape")
    return parts


def _check(link: Link, source: str) -> int:
    """Refuse a link that cannot be guarded. Returns its count of triangles."""
    if link.visuals and not link.collisions:
        raise ScenarioError(
            f"{source}: link '{link.name}' has a visual but no collision shape, so it would not be "
            "guarded; add a <collision> to it"
        )
    triangles = 0
    for solid in link.collisions:
        mesh = solid.own_mesh() if solid.file else None
        if (span := mesh.span if mesh else solid.size.max()) > _LONGEST_LINK:
            what = solid.file.name if solid.file else f"a {solid.kind}"
            advice = 'add scale="0.001 0.001 0.001"' if solid.file else "give metres"
            raise ScenarioError(
                f"{source}: link '{link.name}': {what} is {span:.0f} m across; "
                f"if it is in millimetres, {advice}"
            )
        triangles += len(mesh.faces) if mesh else 0
    return triangles


def carried(robot: RobotModel, owner: str, link: str, convex: Convex) -> Part:
    """A part given in the link's frame, grown to hold it over the range of every loose joint."""
    path, body = robot.path_on_body(link), robot.body_of(link)
    drivers = {joint: _driver(robot, joint) for joint in path if joint.moves}
    loose = {joint: found for joint, found in drivers.items() if found is not None}
    if not loose:
        return Part(owner, body, convex.placed(robot.pose_on_body(link)))
    leaders = list(dict.fromkeys(leader for leader, _ in loose.values()))
    if len(leaders) > _MOST_LOOSE_JOINTS:
        raise ScenarioError(
            f"{robot.description.source}: link '{link}' hangs from {len(leaders)} joints that do "
            f"not lead to the tool, such as {leaders[0].name}; list them under robot.locked"
        )
    below_a_turn = list(
        itertools.dropwhile(lambda joint: not (joint in loose and joint.turns), path)
    )
    lever = float(np.linalg.norm(convex.vertices, axis=1).max()) + sum(
        map(offset, below_a_turn[1:])
    )
    turning = sum(ratio * _range(leader) for j, (leader, ratio) in loose.items() if j.turns)
    sliding = sum(ratio * _range(leader) for j, (leader, ratio) in loose.items() if not j.turns)
    # Between two sampled poses, a point leaves its chord by at most an eighth of its bend.
    bend = turning * (turning * lever + 2 * sliding)
    finest = math.floor(_MOST_POSES ** (1 / len(leaders))) - 1
    steps = min(max(math.ceil(math.sqrt(bend / 8 / SURPLUS)), 1), finest)
    starts = [leader.lower if math.isfinite(leader.lower) else 0.0 for leader in leaders]
    grids = [
        np.linspace(0, _range(j), steps + 1) + at for j, at in zip(leaders, starts, strict=True)
    ]
    names = [leader.name for leader in leaders]
    points = [
        moved(robot.pose_on_body(link, dict(zip(names, positions, strict=True))), convex.vertices)
        for positions in itertools.product(*grids)
    ]
    return Part(owner, body, enclosing(np.vstack(points), convex.radius + bend / 8 / steps**2))


def offset(joint: Joint) -> float:
    """The farthest that the joint's child can be from its parent."""
    travel = max(abs(joint.lower), abs(joint.upper)) if joint.kind == "prismatic" else 0.0
    return float(np.linalg.norm(joint.origin[:3, 3])) + travel


def _driver(robot: RobotModel, joint: Joint) -> tuple[Joint, float] | None:
    """The joint that this one follows in the end, and by what ratio. None if that is locked."""
    ratio = 1.0
    while joint.name not in robot.locked:
        if not joint.leader:
            return joint, ratio
        joint, ratio = robot.description.joints[joint.leader], ratio * abs(joint.multiplier)
    return None


def _range(joint: Joint) -> float:
    return joint.upper - joint.lower if math.isfinite(joint.upper - joint.lower) else 2 * math.pi
