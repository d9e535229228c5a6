"""Opening what the `scenario` and `artifact` parameters name."""

from caac_ros.progress import ProgressPrinter
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric, load_geometric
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
