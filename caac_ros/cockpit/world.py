"""The obstacles that the filter guards now, as it last reported them."""

import json

from caac_ros.cockpit.drawings import Drawings
from caac_ros.cockpit.obstacles import Entry, ShownBody, ShownWall, without_name
from caac_ros.errors import CaacError
from caac_ros.scenario import ArmScenario, Scenario
from caac_ros.scenario.wall import walls_of


class ShownWorld:
    """`obstacles` and `drawings` are replaced and never changed, so any thread may read them."""

    def __init__(self, scenario: Scenario | ArmScenario) -> None:
        self._kind = ShownBody if isinstance(scenario, ArmScenario) else ShownWall
        self._dimension = 3 if isinstance(scenario, ArmScenario) else scenario.dimension
        self.obstacles: dict[str, ShownBody | ShownWall] = {}
        self.drawings: Drawings = {}
        given = scenario.obstacles if isinstance(scenario, ArmScenario) else walls_of(scenario)
        self._take([obstacle.to_dict() for obstacle in given])

    def follow(self, report: str) -> None:
        """Take the text of a `caac/world` message. After an error, nothing has changed."""
        try:
            entries = json.loads(report)["obstacles"]
        except (ValueError, LookupError, TypeError, RecursionError):
            entries = None
        if not isinstance(entries, list) or not all(_is_named(entry) for entry in entries):
            raise CaacError("expected JSON with a list of named obstacles")
        self._take(entries)

    def _take(self, entries: list[Entry]) -> None:
        obstacles = {}
        for named in entries:
            name, entry = named["name"], without_name(named)
            known = self.obstacles.get(name)
            obstacles[name] = known if known and known.entry == entry else self._kind(name, entry)
            if len(obstacles[name].center) != self._dimension:
                raise CaacError(f"{name}: this scenario has {self._dimension} coordinates")
        self.obstacles = obstacles
        self.drawings = {k: d for o in obstacles.values() for k, d in o.drawings.items()}


def _is_named(entry: object) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("name"), str)
