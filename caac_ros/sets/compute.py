"""The offline computation, from a scenario to verified sets."""

import numpy as np

from caac_ros.errors import ScenarioError, SolverError
from caac_ros.scenario import ArmScenario, Problem, Scenario
from caac_ros.scenario.loader import linear
from caac_ros.sets.pace import Pace, Progress
from caac_ros.sets.safe_sets import SafeSets


def compute_safe_sets(
    scenario: Scenario | Problem | ArmScenario,
    *,
    method: str = "auto",
    level: int | None = None,
    progress: Progress | None = None,
) -> SafeSets:
    """Cover the free space with convex cells, compute an invariant set in each, and verify them.

    `method` is "auto", "maximal" (by fixed point) or "lifted" (closed form, at a hierarchy
    `level`). `progress(stage, done, total)` is called as the work goes on, and advice is logged
    early if it looks like taking over a minute.
    """
    # Imported here, so that a node that only loads an artifact does without them.
    from caac_ros.sets.cells import FEW_CELLS, free_cells
    from caac_ros.sets.findings import lost_space
    from caac_ros.sets.free_space import admissible_states, free_space, overlaps
    from caac_ros.sets.methods import DEFAULT_LEVEL, SetMaker
    from caac_ros.verify import find_counterexample

    scenario = linear(scenario)
    if level is not None and method != "lifted":
        raise SolverError("a level belongs to the lifted method; choose that, or drop the level")
    report = Pace(scenario, method, progress)
    maker = SetMaker(scenario, method, DEFAULT_LEVEL if level is None else level, report.beat)
    workspace, obstacles = free_space(scenario)
    report.cells = cells = free_cells(
        workspace, obstacles, lambda done: report("cells", done, len(obstacles)), overlaps(scenario)
    )
    maker.crowded = len(cells) > FEW_CELLS
    polytopes = []
    report("sets", 0, len(cells))
    for done, cell in enumerate(cells, start=1):
        found = maker.invariant_set(cell, admissible_states(scenario, cell))
        if found is not None:
            polytopes.append(found)
        report("sets", done, len(cells))
    if not polytopes:
        raise ScenarioError(f"{scenario.source}: {_why_empty(scenario, bool(cells), method)}")
    sets = SafeSets(scenario, polytopes, method)
    flaw = find_counterexample(sets, lambda done: report("verifying", done, len(polytopes)))
    if flaw is not None:
        raise SolverError(f"{scenario.source}: the computed sets failed verification: {flaw}")
    if gap := lost_space(sets, cells):
        raise SolverError(f"{scenario.source}: {gap}; move or simplify the shapes nearest to it")
    return sets


def _why_empty(scenario: Scenario | Problem, has_cells: bool, method: str) -> str:
    if has_cells and method == "lifted":
        return "the lifted method finds no safe set; raise the level, or use the default method"
    if isinstance(scenario, Problem):
        key, advice = ("W", "shrink it, or widen U or P") if has_cells else ("unsafe", "shrink it")
    elif has_cells and not np.any(scenario.disturbance):
        key, advice = "velocity_limit", "it is far beyond what the workspace allows; lower it"
    elif has_cells:
        key = "disturbance"
        advice = "lower it, and give an error that does not accumulate as tracking_error"
    else:
        key = "tracking_error"
        advice = "together with robot_radius it closes every passage; lower either"
    return f"{key}: no safe set is left: {advice}"
