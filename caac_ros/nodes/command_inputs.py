"""The filter's subscriptions to the gamepad and to the three streams of commands."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState, Joy

from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import Inbox, Letter
from caac_ros.nodes.messages import xyz
from caac_ros.nodes.skim import skim_joy
from caac_ros.teleop.sources import Sources
from caac_ros.teleop.wishes import Pose, Twist

_DEPTH = 6  # Of a fast stream only the newest matter, and each costs time to read.


class CommandInputs:
    """Hands what has arrived to `sources`."""

    def __init__(self, node: CaacNode, sources: Sources) -> None:
        self._sources = sources
        self._joy = Inbox(node, Joy, topics.JOY, 50, "gamepad messages")
        self._twists = Inbox(node, TwistStamped, topics.TWIST_COMMAND, _DEPTH, "twist commands")
        self._poses = Inbox(node, PoseStamped, topics.POSE_COMMAND, _DEPTH, "pose commands")
        self._joints = Inbox(node, JointState, topics.JOINT_COMMAND, _DEPTH, "joint commands")

    def poll(self) -> None:
        sources = self._sources
        for letter in self._joy.take():
            stamp, frame, axes, buttons = skim_joy(letter.data)
            stamp = stamp or letter.sent
            sources.gamepad.receive(letter.arrived, axes, buttons, frame, stamp, letter.number)
        for letter, message, stamp in _opened(self._twists):
            values = np.append(xyz(message.twist.linear), xyz(message.twist.angular))
            sources.twist.receive(letter.arrived, Twist(values, message.header.frame_id), stamp)
        for letter, message, stamp in _opened(self._poses):
            place, turn = message.pose.position, message.pose.orientation
            values = np.array([place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w])
            sources.pose.receive(letter.arrived, Pose(values, message.header.frame_id), stamp)
        for letter, message, stamp in _opened(self._joints):
            sources.joints.receive_joints(letter.arrived, message.name, message.position, stamp)

    def rivalries(self, now: float) -> list[str]:
        """A complaint for each topic on which two programs are speaking."""
        sources = self._sources
        streams = (sources.twist, sources.pose, sources.joints)
        inboxes = zip(streams, (self._twists, self._poses, self._joints), strict=True)
        pads = self._joy.rivalry(sources.gamepad.rivals(now), spare="cockpit")
        return [pads, *(inbox.rivalry() for stream, inbox in inboxes if stream.live(now))]


def _opened(inbox: Inbox) -> list[tuple[Letter, Any, float]]:
    """Each message, with its stamp or, if that is zero, the time at which it was sent."""
    messages = [(letter, letter.open()) for letter in inbox.take()]
    return [(letter, m, seconds(m.header.stamp) or letter.sent) for letter, m in messages]
