"""The subscription to the arm's joint states."""

from sensor_msgs.msg import JointState

from caac_ros.control.joint_states import JointStates
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import Inbox
from caac_ros.robot.names import joint_names

_DEPTH = 64  # so that other joints' messages cannot crowd out the arm's
_ENOUGH = 8  # of the arm's, to have every joint and to notice a rival


class JointSource:
    """`joints` holds what `poll` has taken."""

    def __init__(self, node: CaacNode) -> None:
        wanted = joint_names(node.setting("robot_type"))
        self.joints = JointStates(wanted, node.setting("state_timeout"))
        self._inbox = Inbox(node, JointState, topics.JOINT_STATES, _DEPTH, "joint states")

    def poll(self) -> bool:
        """Whether any message has come."""
        newest, ours = [], 0
        for letter in reversed(self._inbox.take()):
            newest.append((letter, message := letter.open()))
            ours += self.joints.concerns(message.name)
            if ours == _ENOUGH:
                break
        for letter, message in reversed(newest):
            stamp = seconds(message.header.stamp)
            self.joints.receive(
                letter.arrived, stamp, message.name, message.position, letter.number
            )
        return bool(newest)

    def rivalry(self, now: float) -> str:
        return self._inbox.complaint() if self.joints.rivals(now) else ""
