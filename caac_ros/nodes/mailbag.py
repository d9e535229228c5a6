"""A topic of which every message counts, whatever the quality of service of its publishers."""

import math
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from caac_ros.nodes.base import CaacNode, best_effort

DEPTH, MAX_BYTES = 500, 2_000_000
_GRAPH_PERIOD, _REMEMBERED = 0.25, 100
_LATCHED = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Mailbag:
    """No one subscription is reliable, gets what was latched, and hears a best-effort publisher.
    So this starts with a reliable one, and adds the others when such a publisher turns up.

    `collect` says whether messages were lost. `waiting` holds the rest, with their arrival times.
    """

    def __init__(self, node: CaacNode, kind: Any, topic: str) -> None:
        self._node, self._kind = node, kind
        self._on_wall_clock = not node.get_parameter("use_sim_time").value
        self._subscriptions = {"reliable": node.unserved(kind, topic, QoSProfile(depth=DEPTH))}
        self.topic, self.has_publisher = self._subscriptions["reliable"].topic_name, False
        self.waiting = deque[tuple[float, bytes]]()
        self._recent: dict[tuple[int, bytes], tuple[str, float]] = {}
        self._looked_at = -math.inf

    def collect(self) -> str:
        """Call at every tick. Returns why messages were lost just now, if any were."""
        self._look_at_publishers()
        loss, flood = "", f"a flood on {self.topic}, more than {DEPTH} messages waiting"
        for name, subscription in self._subscriptions.items():
            taken = self._node.drain(subscription, raw=True)
            loss = flood if len(taken) == DEPTH else loss
            for data, details in taken:
                if len(data) > MAX_BYTES:
                    loss = f"a message on {self.topic} is over the limit of {MAX_BYTES:,} bytes"
                else:
                    self._file(data, details, name)
        while len(self.waiting) > DEPTH:
            loss, _ = flood, self.waiting.popleft()
        return loss

    def opened(self, deadline: float) -> Iterator[tuple[float, Any]]:
        """Oldest first: one, and then more until `time.thread_time()` reaches the `deadline`."""
        while self.waiting:
            arrived, data = self.waiting.popleft()
            yield arrived, deserialize_message(data, self._kind)
            if time.thread_time() > deadline:
                return

    def _file(self, data: bytes, details: dict[str, Any], way: str) -> None:
        now, sent = self._node.seconds(), details.get("source_timestamp", 0)
        # Copies are dropped, but no reliable one: only those are sure to come whole and in order.
        if way != "reliable" and self._recent.get((sent, data), (way,))[0] != way:
            return
        stamp = (sent if way == "latched" else details.get("received_timestamp", 0)) * 1e-9
        arrived = min(now, stamp) if stamp and self._on_wall_clock else now
        self.waiting.append((arrived, data))
        if way == "latched":  # It may be long past; what was said since must have the last word.
            recent = self._recent.items()
            self.waiting.extend((came, said) for (at, said), (_, came) in recent if at > sent)
        self._recent[sent, data] = way, arrived
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def _look_at_publishers(self) -> None:
        if time.monotonic() < self._looked_at + _GRAPH_PERIOD:
            return
        self._looked_at = time.monotonic()
        offers = [p.qos_profile for p in self._node.get_publishers_info_by_topic(self.topic)]
        self.has_publisher = bool(offers)
        for offer in offers:
            if offer.reliability == ReliabilityPolicy.BEST_EFFORT:
                name, qos = "best effort", best_effort(DEPTH)
            elif offer.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                name, qos = "latched", _LATCHED
            else:
                continue
            if name not in self._subscriptions:
                self._subscriptions[name] = self._node.unserved(self._kind, self.topic, qos)
