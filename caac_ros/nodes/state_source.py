"""The subscription to the robot's state that the `state_source` parameter chooses."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from caac_ros.control.measurements import ToolLocator
from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.messages import read_joints
from caac_ros.teleop.state_watch import Measurement


class StateSource:
    """`frame` names the arm's base as the driver does, for the headers of what we publish."""

    def __init__(self, node: CaacNode) -> None:
        source, base_frame = node.setting("state_source"), node.setting("base_frame")
        self._robot_type = node.setting("robot_type")
        self._locator = locator = ToolLocator(
            node.setting("tool_offset"), node.setting("end_effector_offset"), base_frame
        )
        self.frame: str = base_frame or "base"
        self._convert: Callable[[Any], Measurement]
        if source == "current_pose":
            kind, topic, self._convert = PoseStamped, topics.CURRENT_POSE, self._from_pose
        elif source == "joint_states":
            kind, topic, self._convert = JointState, topics.JOINT_STATES, self._from_joints
        elif source == "robot_state":
            kind, topic = _franka_message("FrankaRobotState", source), topics.ROBOT_STATE
            self._convert = locator.from_robot_state
        else:
            kind, topic = _franka_message("FrankaState", source), topics.ROBOT_STATE
            self._convert = locator.from_franka_state
        self._take = node.polled(kind, topic)

    def poll(self) -> Measurement | None:
        """The newest measurement, if one has come since the last call."""
        return next(map(self._convert, self._take()), None)

    def _from_pose(self, message: PoseStamped) -> Measurement:
        measurement = self._locator.from_pose(message)
        if message.header.frame_id and not measurement.problem:
            self.frame = message.header.frame_id
        return measurement

    def _from_joints(self, message: JointState) -> Measurement:
        try:
            return self._locator.from_joints(message, read_joints(message, self._robot_type))
        except CaacError as error:
            return Measurement(0.0, np.zeros(3), str(error))


def _franka_message(name: str, source: str) -> Any:
    try:
        return getattr(importlib.import_module("franka_msgs.msg"), name)
    except (ImportError, AttributeError):
        raise CaacError(
            f"state_source '{source}' needs {name} from the franka_msgs package; source your "
            "driver's workspace (franka_ros2 for robot_state, a Panda driver for franka_state)"
        ) from None
