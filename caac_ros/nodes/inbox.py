"""A polled topic that knows when each message came, and whether its senders are rivals."""

import math
import time
from dataclasses import dataclass
from typing import Any

from rclpy.serialization import deserialize_message

from caac_ros.nodes.base import CaacNode
from caac_ros.teleop.senders import Senders

_GRAPH_PERIOD = 0.25


@dataclass(frozen=True)
class Letter:
    """`arrived` is on the node's clock and `sent` on the sender's wall clock, in seconds."""

    kind: Any
    data: bytes
    arrived: float
    sent: float
    number: int | None

    def open(self) -> Any:
        return deserialize_message(self.data, self.kind)


class Inbox:
    """`what` names the messages in a complaint, as in "plans".

    `senders` has heard every message that was taken, and `takeovers` counts its changes of sender.
    """

    def __init__(self, node: CaacNode, kind: Any, topic: str, depth: int, what: str) -> None:
        self._node, self._kind, self._what = node, kind, what
        self._subscription = node.unserved_subscription(kind, topic, depth)
        self._on_wall_clock = not node.get_parameter("use_sim_time").value
        self._unnumbered, self._names, self._listed_at = False, list[str](), -math.inf
        self.senders, self.takeovers = Senders(), 0

    def take(self) -> list[Letter]:
        """What has come since the last call, oldest first, and not yet converted."""
        taken = self._node.drain(self._subscription, raw=True)
        wall, now, letters = time.time(), self._node.seconds(), []
        for data, details in taken:
            received = details.get("received_timestamp", 0) * 1e-9
            waited = max(wall - received, 0.0) if received and self._on_wall_clock else 0.0
            sent = details.get("source_timestamp", 0) * 1e-9
            number = details.get("publication_sequence_number")
            self._unnumbered = number is None
            self.takeovers += self.senders.hear(now - waited, number)
            letters.append(Letter(self._kind, data, now - waited, sent, number))
        return letters

    def rivalry(self, heard: bool | None = None, spare: str = "") -> str:
        """A complaint that names the publishers, if two are speaking.

        `heard` replaces our own verdict, for a topic that several may share. Where messages are
        not numbered (Humble, Cyclone DDS), every publisher counts but a node named `spare`.
        """
        if self._unnumbered:
            heard = sum(not name.endswith(f"/{spare}") for name in self._publishers()) > 1
        elif heard is None:
            heard = self.senders.rivals(self._node.seconds())
        return self.complaint() if heard else ""

    def complaint(self) -> str:
        return (
            f"more than one source of {self._what} on {self._subscription.topic_name} (its "
            f"publishers: {', '.join(self._publishers())}): stop the one that is not wanted"
        )

    def _publishers(self) -> list[str]:
        if time.monotonic() > self._listed_at + _GRAPH_PERIOD:
            found = self._node.get_publishers_info_by_topic(self._subscription.topic_name)
            self._names, self._listed_at = sorted(map(node_name, found)), time.monotonic()
        return self._names


def node_name(endpoint: Any) -> str:
    """The full name of the node that a publisher or a subscription belongs to."""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
