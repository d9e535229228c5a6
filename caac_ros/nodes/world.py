"""The obstacles as the filter has them, for the simulators and the cockpit to follow."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

from std_msgs.msg import String

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.nodes.base import LATCHED, CaacNode
from caac_ros.scenario.arm.obstacle import Obstacle, read_obstacle
from caac_ros.scenario.field import Field

_SHORTEST_PERIOD = 0.05


class WorldPublisher:
    def __init__(self, node: CaacNode) -> None:
        self._publisher = node.create_publisher(String, topics.WORLD, LATCHED)
        self._texts: dict[Obstacle, str] | None = None
        self._published_at = -math.inf

    def publish(self, now: float, obstacles: Mapping[str, Obstacle]) -> None:
        """Call at every tick. It sends only if something has changed, and not too often."""
        known = self._texts
        if 0 <= now - self._published_at < _SHORTEST_PERIOD:
            return
        if known is None or list(known) != list(obstacles.values()):
            texts = {o: (known or {}).get(o) or json.dumps(o.to_dict()) for o in obstacles.values()}
            self._publisher.publish(String(data=f'{{"obstacles": [{", ".join(texts.values())}]}}'))
            self._texts, self._published_at = texts, now


class Scene(Protocol):
    def set_obstacle(self, obstacle: Obstacle) -> None: ...
    def remove_obstacle(self, name: str) -> None: ...


class WorldFollower:
    """Passes the changes on to a `scene` that starts with `obstacles`."""

    def __init__(self, node: CaacNode, scene: Scene, obstacles: Iterable[Obstacle]) -> None:
        self._node, self._scene = node, scene
        self._entries = {obstacle.name: obstacle.to_dict() for obstacle in obstacles}
        node.create_subscription(String, topics.WORLD, self._hear, LATCHED)

    def _hear(self, message: String) -> None:
        try:
            self._follow({entry["name"]: entry for entry in json.loads(message.data)["obstacles"]})
        except (CaacError, ValueError, KeyError, TypeError) as error:
            self._node.get_logger().error(f"{topics.WORLD} is not followed: {error}")

    def _follow(self, entries: dict[str, Any]) -> None:
        for name in self._entries.keys() - entries.keys():
            self._scene.remove_obstacle(name)
            del self._entries[name]
        for name, entry in entries.items():
            if entry != self._entries.get(name):
                if name != getattr(self._scene, "held", ""):  # An engine's own grasp is the truth.
                    self._scene.set_obstacle(read_obstacle(Field(entry, name), name, Path()))
                self._entries[name] = entry
