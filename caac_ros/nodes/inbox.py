"""A topic that knows when each message came, and whether its senders are rivals."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from caac_ros.nodes.base import CaacNode, best_effort
from caac_ros.nodes.pace import sleep_until_heard
from caac_ros.teleop.senders import Senders

_GRAPH_PERIOD = 0.25
_NUMBER = "publication_sequence_number"


class Letter(NamedTuple):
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

    Messages wait for `take`, unless there is a `callback` to get each at once. `senders` has heard
    them all, and `takeovers` counts its changes of sender.
    """

    def __init__(
        self,
        node: CaacNode,
        kind: Any,
        topic: str,
        depth: int,
        what: str,
        callback: Callable[[Any], None] | None = None,
    ) -> None:
        self._node, self._kind, self._what = node, kind, what
        self._on_wall_clock = not node.get_parameter("use_sim_time").value
        self._unnumbered, self._names, self._listed_at = False, list[str](), -math.inf
        self.senders, self.takeovers = Senders(), 0
        if callback is None:
            self._subscription = node.unserved_subscription(kind, topic, depth)
        else:
            serve = self._serving(callback)
            self._subscription = node.create_subscription(kind, topic, serve, best_effort(depth))

    def take(self, alike: Callable[[bytes], bool] | None = None) -> list[Letter]:
        """What has come since the last call, oldest first, and not yet converted.

        Of `alike` messages that one sender numbered in a row, only the last is returned.
        """
        if not (waiting := self._node.drain(self._subscription, raw=True)):
            return []
        now, superseded, kept = self._node.seconds(), None, []
        for data, details in reversed(waiting):
            number = details.get(_NUMBER) if alike is not None and alike(data) else None
            if number is None or number != superseded:
                kept.append((data, details))
            superseded = None if number is None else number - 1
        return [self._letter(now, *taken) for taken in reversed(kept)]

    def wake_node(self) -> None:
        """From now on, a message ends the sleep of a node that keeps its own pace."""
        self._node.sleep = sleep_until_heard(self._subscription, self._node.context)

    def _serving(self, callback: Callable[[Any], None]) -> Callable[..., None]:
        def serve(message: Any, details: dict[str, Any]) -> None:
            self._letter(self._node.seconds(), b"", details)
            callback(message)

        gives_details = hasattr(Subscription, "CallbackType")  # Not on Humble.
        return serve if gives_details else lambda message: serve(message, {})

    def _letter(self, now: float, data: bytes, details: dict[str, Any]) -> Letter:
        arrived, received = now, details.get("received_timestamp", 0) * 1e-9
        if received and self._on_wall_clock:
            arrived = min(arrived, received)
        number = details.get(_NUMBER)
        self._unnumbered = number is None
        self.takeovers += self.senders.hear(arrived, number)
        return Letter(self._kind, data, arrived, details.get("source_timestamp", 0) * 1e-9, number)

    def rivalry(self, heard: bool | None = None, spare: str = "") -> str:
        """A complaint that names the publishers, if two are speaking.

        `heard` replaces our own verdict, for a topic that several may share. Where messages are
        not numbered (Humble, Cyclone DDS), every publisher counts but a node named `spare`.
        """
        if self._unnumbered:
            heard = sum(not name.endswith(f"/{spare}") for name in self._publishers()) > 1
        elif heard is None:
            heard = self.takeovers > 0 and self.senders.rivals(self._node.seconds())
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
