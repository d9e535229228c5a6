"""Opening what the `scenario` and `artifact` parameters name."""

import hashlib
from typing import Any

from caac_ros.files import atomic_write, cache_directory, find_config
from caac_ros.progress import ProgressPrinter
from caac_ros.scenario import ArmScenario, Scenario, load_scenario, scenario_from_dict
from caac_ros.scenario.loader import geometric, load_geometric
from caac_ros.scenario.yaml_file import read_yaml
from caac_ros.sets.cache import is_artifact, open_safe_sets
from caac_ros.sets.safe_sets import SafeSets

DEFAULT_SCENARIO = "panda_maze"


def open_sets(scenario: str, artifact: str) -> SafeSets:
    return open_safe_sets(
        scenario or ("" if artifact else DEFAULT_SCENARIO), artifact, ProgressPrinter()
    )


def open_scenario(scenario: str, artifact: str) -> Scenario:
    """For nodes that need no sets, and so must not wait for them."""
    if artifact or is_artifact(scenario):
        return geometric(open_sets(scenario, artifact).scenario)
    return load_geometric(scenario or DEFAULT_SCENARIO)


def awaits_description(scenario: str) -> bool:
    """Whether its `robot` leaves out the `urdf`, which then comes from the robot's driver."""
    robot = _document(scenario).get("robot")
    return isinstance(robot, dict) and "urdf" not in robot


def open_arm(scenario: str, description: str = "") -> ArmScenario | None:
    """The scenario if it has a robot, and else None. `description` is the text of its URDF."""
    if "robot" not in (document := _document(scenario)):
        return None
    if description:  # Kept as a file, so that a run log can name it.
        data = description.encode()
        path = cache_directory() / f"robot-{hashlib.sha256(data).hexdigest()[:16]}.urdf"
        with atomic_write(path) as stream:
            stream.write(data)
        document["robot"]["urdf"] = str(path)
        loaded = scenario_from_dict(document, str(find_config(scenario, "scenario")))
    else:
        loaded = load_scenario(scenario)
    return loaded if isinstance(loaded, ArmScenario) else None


def _document(scenario: str) -> dict[str, Any]:
    if not scenario or is_artifact(scenario):
        return {}
    document = read_yaml(find_config(scenario, "scenario"))
    return document if isinstance(document, dict) else {}
