"""Whether anything that can move a robot is taking our commands."""

import importlib
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.inbox import node_name

_ONLOOKERS = re.compile(r"rosbag|record|ros2cli|rqt|rviz|plotjuggler|foxglove|rosbridge", re.I)
_INACTIVE_AFTER = 0.5


def takers(node: CaacNode, topic: str) -> set[str]:
    """The full names of its subscribers, less recorders and viewers."""
    subscribers = node.get_subscriptions_info_by_topic(topic)
    return {node_name(s) for s in subscribers if not _ONLOOKERS.search(s.node_name)}


class Receiver:
    """The subscribers of `publisher`'s topic, less recorders and viewers.

    A trajectory controller subscribes even while it is inactive, but publishes its
    `controller_state` only while it is active. `inactive` says that this topic is silent.
    """

    def __init__(self, node: CaacNode, publisher: Any) -> None:
        self._node, self._publisher, self._topic = node, publisher, publisher.topic_name
        self._state_topic = self._topic.rpartition("/")[0] + "/controller_state"
        self._take_state: Callable[[], Sequence[Any]] | None = None
        self._state_heard, self.inactive = -math.inf, False

    def lacking(self) -> str:
        """What to wait for, if anything. It asks the ROS graph, so call it a few times a second."""
        if not (names := takers(self._node, self._topic)):
            watched = self._node.get_subscriptions_info_by_topic(self._topic)
            only = " other than a recorder or a viewer" * bool(watched)
            return f"a subscriber to {self._topic}{only}"
        if not self._publisher.get_subscription_count():  # Listed, but not connected.
            return f"a subscriber to {self._topic}"
        publishers = self._node.get_publishers_info_by_topic(self._state_topic)
        controller = next((p for p in publishers if node_name(p) in names), None)
        self.inactive = controller is not None and not self._speaks(controller.topic_type)
        if controller is not None and self.inactive:
            return (
                f"{node_name(controller)}, which is inactive: after a reflex follow Recovery in "
                "docs/real-arm.md, or else run ros2 control switch_controllers --activate "
                f"{controller.node_name}"
            )
        return ""

    def _speaks(self, type_name: str) -> bool:
        if self._take_state is None:
            module, _, name = type_name.replace("/", ".").rpartition(".")
            try:
                kind = getattr(importlib.import_module(module), name)
            except (ImportError, AttributeError):
                self._node.get_logger().warning(
                    f"cannot tell whether the controller is active without {type_name}", once=True
                )
                return True
            self._take_state = self._node.polled(kind, self._state_topic)
        now = self._node.seconds()
        if self._take_state():
            self._state_heard = now
        return 0 <= now - self._state_heard < _INACTIVE_AFTER
