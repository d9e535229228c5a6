"""The subscription to the robot's state that the `state_source` parameter chooses."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from caac_ros.control.measurements import ToolLocator
from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import Inbox, Letter
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.skim import skim_pose
from caac_ros.teleop.state_watch import Measurement

_DEPTH = 4  # Only the newest is read. The others show a rival that it would hide.


class StateSource:
    """`frame` names the arm's base as the driver does, for the headers of what we publish."""

    def __init__(self, node: CaacNode) -> None:
        source, base_frame = node.setting("state_source"), node.setting("base_frame")
        node.setting("robot_type"), node.setting("joint_states_topic")
        self._locator = ToolLocator(
            node.setting("tool_offset"), node.setting("end_effector_offset"), base_frame
        )
        self.frame: str = base_frame or "base"
        self._joints = None
        if source == "joint_states":
            self._joints = JointSource(node)
            return
        kind, topic, self._locate = state_input(source)
        self._inbox = Inbox(node, kind, topic, _DEPTH, "the robot state")

    def poll(self) -> Measurement | None:
        """The newest measurement, if one has come since the last call."""
        if self._joints is not None:
            return self._from_joints(self._joints)
        if not (letters := self._inbox.take(alike=lambda _: True)):
            return None
        measurement, rivalry = self._locate_in(letters[-1]), self._inbox.rivalry()
        return replace(measurement, problem=rivalry) if rivalry else measurement

    def _locate_in(self, letter: Letter) -> Measurement:
        if letter.kind is not PoseStamped:
            assert self._locate is not None
            return self._locate(self._locator, letter.open())
        time, frame, values = skim_pose(letter.data)
        measurement = self._locator.from_values(time, frame, values)
        if frame and not measurement.problem:
            self.frame = frame
        return measurement

    def _from_joints(self, source: JointSource) -> Measurement | None:
        if (joints := source.measurement()) is None:
            return None
        return replace(
            self._locator.from_joints(joints.time, joints.position), problem=joints.problem
        )


def state_input(source: str) -> tuple[Any, str, Callable[[ToolLocator, Any], Measurement] | None]:
    """A source's message type and topic, and what finds the tool in one, unless it is joints."""
    if source == "current_pose":
        return PoseStamped, topics.CURRENT_POSE, ToolLocator.from_pose
    if source == "joint_states":
        return JointState, topics.JOINT_STATES, None
    if source == "robot_state":
        kind, locate = _franka_message("FrankaRobotState", source), ToolLocator.from_robot_state
    else:
        kind, locate = _franka_message("FrankaState", source), ToolLocator.from_franka_state
    return kind, topics.ROBOT_STATE, locate


def _franka_message(name: str, source: str) -> Any:
    try:
        return getattr(importlib.import_module("franka_msgs.msg"), name)
    except (ImportError, AttributeError):
        raise CaacError(
            f"state_source '{source}' needs {name} from the franka_msgs package; source your "
            "driver's workspace (franka_ros2 for robot_state, a Panda driver for franka_state)"
        ) from None
