"""The tool's measured position, from any of the messages that Franka drivers publish."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from caac_ros.filter.plan import seconds
from caac_ros.geometry.poses import from_quaternion
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.names import BASE_FRAMES
from caac_ros.teleop.state_watch import Measurement

_STOPPING_MODES = {
    3: "the robot is in guiding mode",
    4: "the robot stopped on a reflex",
    5: "the robot's user stop is pressed",
    6: "the robot is recovering from an error",
}


class ToolLocator:
    """`tool_offset` and `end_effector_offset` (x, y, z, yaw) are both in the flange's frame."""

    def __init__(
        self, tool_offset: Sequence[float], end_effector_offset: Sequence[float], base_frame: str
    ) -> None:
        self._kinematics = Kinematics(tool_offset)
        *shift, yaw = end_effector_offset
        cos, sin = np.cos(yaw), np.sin(yaw)
        back = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        self._beyond_end_effector = back @ (np.array(tool_offset) - shift)
        self._has_offset = bool(self._beyond_end_effector.any())
        self._frames = (base_frame,) if base_frame else BASE_FRAMES

    def from_pose(self, message: Any) -> Measurement:
        """From a PoseStamped of the end effector."""
        point, turn = message.pose.position, message.pose.orientation
        values = point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w
        return self.from_values(seconds(message.header.stamp), message.header.frame_id, values)

    def from_values(self, time: float, frame: str, values: Sequence[float]) -> Measurement:
        """From the end effector's x, y and z, followed by its quaternion's, and w."""
        position, problem = np.array(values[:3]), self._frame_problem(frame)
        if self._has_offset:
            if abs(math.hypot(*values[3:]) - 1) < 5e-4:
                position += from_quaternion(*values[3:]) @ self._beyond_end_effector
            else:
                problem = problem or "the pose's orientation is not a unit quaternion"
        return Measurement(time, position, problem)

    def from_robot_state(self, message: Any) -> Measurement:
        """From franka_ros2's FrankaRobotState."""
        pose = self.from_pose(message.o_t_ee)
        return Measurement(pose.time, pose.position, _robot_problem(message) or pose.problem)

    def from_franka_state(self, message: Any) -> Measurement:
        """From the Panda community drivers' FrankaState, whose pose is a column-major matrix."""
        pose = np.reshape(message.o_t_ee, (4, 4)).T
        position = pose[:3, 3] + pose[:3, :3] @ self._beyond_end_effector
        problem = _robot_problem(message)
        if message.header.frame_id:  # These drivers name no frame, whatever the base is called.
            problem = problem or self._frame_problem(message.header.frame_id)
        return Measurement(seconds(message.header.stamp), position, problem)

    def from_joints(self, time: float, joints: Array) -> Measurement:
        return Measurement(time, self._kinematics.pose(joints)[0])

    def _frame_problem(self, frame: str) -> str:
        if frame.lstrip("/") in self._frames:
            return ""
        return f"the pose is in frame '{frame}', not '{self._frames[0]}'; check base_frame"


def _robot_problem(message: Any) -> str:
    errors = message.current_errors
    raised = [name for name in errors.get_fields_and_field_types() if getattr(errors, name)]
    return mode_problem(message.robot_mode, raised)


def mode_problem(mode: int, errors: Sequence[str]) -> str:
    """Why a robot in libfranka's `mode`, with these error flags raised, must not be driven."""
    text = _STOPPING_MODES.get(mode, "the robot reports an error" if errors else "")
    return f"{text} ({', '.join(errors)})" if errors else text
