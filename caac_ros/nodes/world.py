"""The obstacles as the filter has them, for the simulators and the cockpit to follow."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import String
from visualization_msgs.msg import Marker

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.nodes.base import LATCHED, CaacNode
from caac_ros.nodes.messages import diagnostics
from caac_ros.obstacles.keeper import Thing
from caac_ros.scenario import ArmScenario, Scenario
from caac_ros.scenario.changes import differences, first_world, read_thing
from caac_ros.sim.changes import Scene
from caac_ros.sim.contacts import Contacts

_SHORTEST_PERIOD = 0.05


class WorldPublisher:
    def __init__(self, node: CaacNode) -> None:
        self._publisher = node.create_publisher(String, topics.WORLD, LATCHED)
        self._texts: dict[Thing, str] | None = None
        self._published_at = -math.inf

    def publish(self, now: float, obstacles: Mapping[str, Thing]) -> None:
        """Call at every tick. It sends only if something has changed, and not too often."""
        known = self._texts
        if 0 <= now - self._published_at < _SHORTEST_PERIOD:
            return
        if known is None or list(known) != list(obstacles.values()):
            texts = {o: (known or {}).get(o) or json.dumps(o.to_dict()) for o in obstacles.values()}
            self._publisher.publish(String(data=f'{{"obstacles": [{", ".join(texts.values())}]}}'))
            self._texts, self._published_at = texts, now


class WorldFollower:
    """Passes the changes on to a `scene` that starts as the `scenario` has it."""

    def __init__(self, node: CaacNode, scene: Scene, scenario: Scenario | ArmScenario) -> None:
        self._node, self._scene, self._scenario = node, scene, scenario
        self._entries = {name: thing.to_dict() for name, thing in first_world(scenario).items()}
        node.create_subscription(String, topics.WORLD, self._hear, LATCHED)

    def _hear(self, message: String) -> None:
        entries = self._entries
        with self._reporting():
            entries = {entry["name"]: entry for entry in json.loads(message.data)["obstacles"]}
        for name, entry in differences(self._entries, entries):
            with self._reporting():  # One that an engine refuses must not hold up the rest.
                if entry is None:
                    self._scene.remove_obstacle(name)
                elif name != getattr(self._scene, "held", ""):  # An engine's grasp is the truth.
                    self._scene.set_obstacle(read_thing(self._scenario, entry, ""))
        self._entries = entries

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (CaacError, ValueError, KeyError, TypeError) as error:
            problem = f"{topics.WORLD} is not followed: {error}"
            self._node.get_logger().error(problem, throttle_duration_sec=1.0)


def report_contacts(node: CaacNode, found: Contacts) -> None:
    """From now on, count and publish them as the physics engines' nodes do."""
    publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)

    def report() -> None:
        found.count()
        level = DiagnosticStatus.ERROR if found.contacts else DiagnosticStatus.OK
        touched = "\n".join(" and ".join(sorted(pair)) for pair in found.touched)
        name, text = node.get_fully_qualified_name(), f"{found.contacts} steps in contact"
        values = {"contacts": found.contacts, "touched": touched}
        publisher.publish(diagnostics(node.seconds(), name, level, text, values))

    node.create_timer(0.2, report)


def marker_for(name: str, entry: Mapping[str, Any] | None) -> Marker:
    """For `caac/obstacles`: it sets an obstacle, written as in a scenario, or deletes it."""
    if entry is None:
        return Marker(ns=name, action=Marker.DELETE)
    return Marker(ns=name, text=json.dumps(entry))
