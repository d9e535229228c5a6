"""Where the sets of a 3-D scenario allow the tool, but a link of the arm would hit an obstacle."""

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.geometry.convex import Convex
from caac_ros.geometry.hulls import gaps_between
from caac_ros.polytope import Array, point_text
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.parts import Part, link_parts
from caac_ros.scenario import Scenario
from caac_ros.sets.convex_pieces import obstacle_pieces
from caac_ros.sets.safe_sets import SafeSets

_DRAWN, _SAMPLES = 3000, 300
_ADVICE = "only the tool is guarded here, so give the scenario a `robot` to guard the whole arm"


def link_hits(sets: SafeSets, scenario: Scenario, tool_offset: ArrayLike) -> list[str]:
    """For a Franka with no hand that points down, and a tool that reaches to `tool_offset`.

    Nothing is said of a scenario whose start is out of its reach: that is not meant for one.
    """
    kinematics = Kinematics(tool_offset)
    if (solved := kinematics.pointing_down(scenario.start)) is None:
        return []
    named = {"the start": scenario.start}
    named |= {f"goals[{index}]": goal.center for index, goal in enumerate(scenario.goals)}
    drawn = np.random.default_rng(0).uniform(*scenario.workspace.bounds(), (_DRAWN, 3))
    allowed = (point for point in drawn if sets.contains(np.append(point, np.zeros(3))))
    sample = [point for point, _ in zip(allowed, range(_SAMPLES), strict=False)]
    joints = _joints_at(kinematics, np.array([*named.values(), *sample]), solved[0][0])
    hits = _hits(kinematics, scenario, joints)
    found = [f"at {name}, {hit}" for name, hit in zip(named, hits, strict=False) if hit]
    if struck := [(p, hit) for p, hit in zip(sample, hits[len(named) :], strict=True) if hit]:
        found.append(
            f"at {max(len(struck) / len(sample), 0.01):.0%} of the allowed tool positions the arm "
            f"is in an obstacle: at {point_text(struck[0][0].round(3))}, {struck[0][1]}"
        )
    offset = point_text(np.asarray(tool_offset))
    return [f"{line} (a Franka with tool_offset {offset}); {_ADVICE}" for line in found]


def _joints_at(kinematics: Kinematics, positions: Array, start: Array) -> Array:
    """A row for each position, of NaNs if it is out of reach."""
    if solved := kinematics.solve(positions, kinematics.pose(start)[1], start):
        return solved[0]
    if len(positions) == 1:
        return np.full((1, len(start)), np.nan)
    return np.vstack([_joints_at(kinematics, row[None], start) for row in positions])


def _hits(kinematics: Kinematics, scenario: Scenario, joints: Array) -> list[str]:
    """For each row of joints, what is inside what, or ""."""
    robot, reached = kinematics.robot, np.isfinite(joints).all(axis=1)
    shank = Convex(np.array([robot.tool_on_body[:3, 3], kinematics.tip]))
    arm = [part for part in link_parts(robot) if part.body]
    arm.append(Part("the tool's shank", len(robot.joints), shank))
    parts = arm + [
        Part(f"obstacles[{index}]", 0, Convex(piece.vertices))
        for index, obstacle in enumerate(scenario.obstacles)
        for piece in obstacle_pieces(obstacle)
    ]
    pairs = np.array([(a, b) for a in range(len(arm)) for b in range(len(arm), len(parts))])
    frames = np.insert(robot.body_frames(joints[reached]), 0, np.eye(4), axis=1)
    gaps = np.full((len(joints), len(pairs)), np.inf)
    gaps[reached] = gaps_between(
        [p.convex for p in parts], [p.body for p in parts], frames, pairs, 0
    )
    return [
        f"{parts[a].owner} would hit {parts[b].owner}" if gap <= 0 else ""
        for gap, (a, b) in zip(gaps.min(axis=1), pairs[gaps.argmin(axis=1)], strict=True)
    ]
