"""The world as it is now, as a scenario file. The browser stores it: no page names a path."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from caac_ros.cockpit.obstacles import ShownBody, ShownWall, rounded
from caac_ros.errors import CaacError, ScenarioError
from caac_ros.scenario import ArmScenario, Scenario, load_scenario
from caac_ros.scenario.arm.obstacle import FINGERS

MOVED_START = "An obstacle covers the old start, so the file starts where the robot is now."
NEEDS_TRACKER = "{} has a speed, so it will grow until a tracker reports it."


def scenario_file(
    scenario: Scenario | ArmScenario,
    obstacles: Mapping[str, ShownBody | ShownWall],
    present: Sequence[float] | None,
) -> tuple[str, str]:
    """The file's text, which has been loaded as a check, and a note for the user, if any.

    `present` is where the robot is, in the form of the scenario's `start`.
    """
    document = scenario.to_dict()
    if isinstance(scenario, ArmScenario):
        names = {FINGERS, *scenario.robot.description.links, *obstacles}
        document["obstacles"] = [_named(name, o.entry, names) for name, o in obstacles.items()]
        document["may_touch"] = [pair for pair in document["may_touch"] if set(pair) <= names]
    else:
        walls = (wall for wall in obstacles.values() if isinstance(wall, ShownWall))
        document["obstacles"] = [wall.shape.to_dict() for wall in walls]
    document["obstacles"] = rounded(document["obstacles"])
    tracked = [name for name, obstacle in obstacles.items() if obstacle.entry.get("speed")]
    note = NEEDS_TRACKER.format(tracked[0]) if tracked else ""
    try:
        return _checked(document), note
    except CaacError:
        if present is None:
            raise
    document["start"] = [round(at, 6) for at in present]
    return _checked(document), f"{MOVED_START} {note}".strip()


def _named(name: str, entry: dict[str, Any], names: set[str]) -> dict[str, Any]:
    """What it may touch can have been deleted."""
    entry = {"name": name, **entry}
    if isinstance(others := entry.get("may_touch"), list):
        entry["may_touch"] = [other for other in others if other in names]
    return entry


def _checked(document: dict[str, Any]) -> str:
    given = {key: value for key, value in document.items() if value != []}
    text = yaml.safe_dump(given, default_flow_style=None, sort_keys=False, width=100)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.yaml")).write_text(text, encoding="utf-8")
        try:
            load_scenario(path)
        except ScenarioError as error:
            cause = str(error).replace(f"{path}: ", "")
            raise CaacError(f"not saved, since the file would not load: {cause}") from None
    return text
