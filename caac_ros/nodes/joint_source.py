"""The subscription to the arm's joint states."""

from collections.abc import Sequence

import numpy as np
from sensor_msgs.msg import JointState

from caac_ros.control.joint_states import JointStates
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import Inbox
from caac_ros.robot.model import RobotModel
from caac_ros.robot.names import joint_names
from caac_ros.teleop.state_watch import LATE, Measurement

_DEPTH = 64  # so that other joints' messages cannot crowd out the arm's
_ENOUGH = 8  # of the arm's, to have every joint and to notice a rival
_AFTER_STAMP = 12  # bytes


class JointSource:
    """`joints` holds what `poll` has taken: those of `robot`, or else of the `robot_type`."""

    def __init__(self, node: CaacNode, robot: RobotModel | None = None) -> None:
        wanted = robot.joint_names if robot else joint_names(node.setting("robot_type"))
        topic = topics.joint_states(node.setting("joint_states_topic"), wanted)
        self._node, self._measured_at = node, -np.inf
        self.joints = JointStates(wanted, node.setting("state_timeout"))
        self._inbox = Inbox(node, JointState, topic, _DEPTH, "joint states")
        self._layout = b""

    def poll(self) -> bool:
        """Whether any message has come."""
        newest, ours = [], 0
        for letter in reversed(self._inbox.take(self._alike)):
            newest.append((letter, message := letter.open()))
            ours += self.joints.concerns(message.name)
            if ours == _ENOUGH:
                break
        for letter, message in reversed(newest):
            stamp = seconds(message.header.stamp)
            self.joints.receive(
                letter.arrived, stamp, message.name, message.position, letter.number
            )
        if newest and not self._alike(newest[0][0].data):
            self._layout = _layout(newest[0][0].data, newest[0][1].name)
        return bool(newest)

    def measurement(self) -> Measurement | None:
        """Polls. The joints, or what is wrong with them, if there is news."""
        if not self.poll():
            return None
        joints, now = self.joints, self._node.seconds()
        if problem := self.rivalry(now) or joints.flaw(now):
            return Measurement(0.0, np.full(len(joints.positions), np.nan), problem)
        if joints.time == self._measured_at:  # Only other joints have been heard of.
            return None
        self._measured_at = joints.time
        return Measurement(joints.time, joints.positions.copy(), LATE if joints.late else "")

    def rivalry(self, now: float) -> str:
        return self._inbox.complaint() if self.joints.rivals(now) else ""

    def _alike(self, data: bytes) -> bool:
        """Whether it has the positions of the same joints as the newest that was opened."""
        return bool(self._layout) and data.startswith(self._layout, _AFTER_STAMP)


def _layout(data: bytes, names: Sequence[str]) -> bytes:
    """The part of a serialised JointState with its frame, its names and its positions' count."""
    last = names[-1].encode() + b"\0" if names else b""
    end = data.rfind(last) + len(last)
    return data[_AFTER_STAMP : end + -end % 4 + 4]
