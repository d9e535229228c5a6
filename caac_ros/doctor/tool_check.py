"""`tool_offset` and `end_effector_offset`, against the pose that the driver reports."""

import json
from collections.abc import Iterator

import numpy as np

from caac_ros.doctor.observation import OK, PROBLEM, WARNING, Finding, Observation
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics

_CLOSE = 0.001  # m
_UPRIGHT = 2.0  # degrees


def check_tool(seen: Observation) -> Iterator[Finding]:
    if not seen.poses:
        if len(seen.streams["state"].arrivals) and not seen.whole_arm:
            advice = "it needs a sound pose and joint states; the built-in simulator has no joints"
            yield Finding(WARNING, "tool_offset was not checked", advice)
        return
    if np.linalg.norm(np.ptp([pose.tool for pose in seen.poses], axis=0)) > _CLOSE:
        yield Finding(WARNING, "tool_offset was not checked: the arm moved", "leave it still")
        return
    pose, offset = seen.poses[-1], np.array(seen.settings["tool_offset"])
    flange, rotation = Kinematics(np.zeros(3)).pose(pose.joints)
    end_effector, x_axis = rotation.T @ (pose.origin - flange), rotation.T @ pose.x_axis
    if (gap := np.linalg.norm(flange + rotation @ offset - pose.tool)) > _CLOSE:
        right = _written(np.append(end_effector, np.arctan2(x_axis[1], x_axis[0])))
        text = f"the reported pose puts the tool {gap * 1e3:.1f} mm from where the joints do"
        yield Finding(PROBLEM, text, f"set end_effector_offset:={right}, as the robot has it")
    elif seen.settings["state_source"] != "joint_states":
        yield Finding(OK, f"the reported pose and the joints agree to {gap * 1e3:.2f} mm")
    driver = seen.reports.get("driver")
    if driver is not None and "end_effector" in driver.values:
        end_effector = np.array(json.loads(driver.values["end_effector"]))
    yield _judge_offset(offset, end_effector)
    tilt = np.degrees(np.arccos(np.clip(-rotation[2, 2], -1, 1)))
    if tilt > _UPRIGHT and seen.settings["working_height"] is not None:
        advice = "guide it upright: the filter guards the tip, and a leaning shaft may touch a wall"
        yield Finding(WARNING, f"the flange leans by {tilt:.0f} degrees", advice)


def _judge_offset(offset: Array, end_effector: Array) -> Finding:
    apart, given = np.linalg.norm(offset - end_effector), f"tool_offset {_written(offset)}"
    if np.linalg.norm(end_effector) <= _CLOSE:
        if not offset.any():
            advice = "measure from the flange to the tool's tip, and set tool_offset"
            return Finding(WARNING, "tool_offset is zero, so the flange is what is guarded", advice)
        advice = "rest the tip on the base's table: the cockpit's z must then be zero"
        return Finding(WARNING, f"the robot reports no end effector to check {given} with", advice)
    if apart > _CLOSE:
        return Finding(
            WARNING,
            f"{given} is {apart * 1e3:.1f} mm from the robot's end effector",
            f"if that is the tool's tip, set tool_offset:={_written(end_effector)}",
        )
    return Finding(OK, f"{given} is the robot's end effector")


def _written(values: Array) -> str:
    return "[" + ",".join(f"{value:g}" for value in values.round(4) + 0.0) + "]"
