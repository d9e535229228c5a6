"""The subscription to the arm's joint states."""

import numpy as np
from sensor_msgs.msg import JointState

from caac_ros.control.joint_states import JointStates
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.skim import JointSkimmer
from caac_ros.robot.model import RobotModel
from caac_ros.robot.names import joint_names
from caac_ros.teleop.state_watch import LATE, Measurement

_DEPTH = 64  # so that other joints' messages cannot crowd out the arm's
_ENOUGH = 8  # of the arm's, to have every joint and to notice a rival


class JointSource:
    """`joints` holds what `poll` has taken: those of `robot`, or else of the `robot_type`."""

    def __init__(self, node: CaacNode, robot: RobotModel | None = None) -> None:
        wanted = robot.joint_names if robot else joint_names(node.setting("robot_type"))
        topic = topics.joint_states(node.setting("joint_states_topic"), wanted)
        self._node, self._measured_at = node, -np.inf
        self.joints = JointStates(wanted, node.setting("state_timeout"))
        self._inbox = Inbox(node, JointState, topic, _DEPTH, "joint states")
        self._skimmer = JointSkimmer()

    def poll(self) -> bool:
        """Whether any message has come."""
        newest, ours = [], 0
        for letter in reversed(self._inbox.take(self._skimmer.alike)):
            newest.append((letter, fields := self._skimmer.read(letter.data)))
            ours += self.joints.concerns(fields[1])
            if ours == _ENOUGH:
                break
        for letter, (stamp, names, positions) in reversed(newest):
            self.joints.receive(letter.arrived, stamp, names, positions, letter.number)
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
