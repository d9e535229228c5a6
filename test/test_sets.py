"""Computing sets by each method, verifying them, and reporting what the bounds cost."""

import ast
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_safe, run_filtered, shipped_sets, variant, variant_sets

import caac_ros.verify
from caac_ros import CaacError, Polytope, compute_safe_sets, load_scenario
from caac_ros.sets import methods
from caac_ros.sets.findings import check_start, findings
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.judge import Judge
from caac_ros.verify import find_counterexample


def held(sets, count=20_000):
    low, high = sets.scenario.state_box()
    states = np.random.default_rng(0).uniform(low, high, (count, len(low)))
    return np.any([(states @ s.normals.T <= s.offsets).all(axis=1) for s in sets.polytopes], axis=0)


@pytest.mark.parametrize("name", ["wedge", "pendulum", "study_maze"])
def test_the_default_nearly_fills_the_maximal_sets(name):
    default, maximal = (
        held(shipped_sets(name)),
        held(compute_safe_sets(load_scenario(name), method="maximal")),
    )
    assert not (default & ~maximal).any()
    assert default.sum() >= 0.9 * maximal.sum()


@pytest.mark.parametrize("name", ["study_maze", "pendulum"])
def test_the_lifted_hierarchy_grows_toward_the_maximal_sets(name):
    scenario = load_scenario(name)
    levels = [compute_safe_sets(scenario, method="lifted", level=level) for level in (1, 2, 4)]
    chain = [*map(held, levels), held(shipped_sets(name))]
    for smaller, larger in zip(chain, chain[1:], strict=False):
        assert not (smaller & ~larger).any()
        assert smaller.sum() < larger.sum()
    assert_safe(run_filtered(levels[1]))


def test_the_lifted_method_handles_coupled_axes():
    triangle = {"polygon": [[0, -3], [9, 0], [0, 3]]}
    scenario = variant("wedge", workspace=triangle, obstacles=[], dt=0.5)
    assert_safe(run_filtered(compute_safe_sets(scenario, method="lifted", level=2)))


@pytest.mark.parametrize("name, changes", [("wedge", {"dt": 0.02}), ("study_maze", {"dt": 0.004})])
def test_long_braking_does_not_grow_the_sets_without_bound(name, changes):
    sets = variant_sets(name, **changes)
    assert max(map(len, sets.polytopes)) <= 2 * methods.MAX_FACETS
    assert_safe(run_filtered(sets))


def test_progress_is_reported():
    calls = []
    compute_safe_sets(load_scenario("panda_maze"), progress=lambda *call: calls.append(call))
    assert {("cells", 3, 3), ("sets", 6, 6), ("verifying", 6, 6)} <= set(calls)


def with_polytopes(sets, polytopes, scenario=None):
    return SafeSets(scenario or sets.scenario, polytopes, sets.method)


@pytest.mark.parametrize(
    "name",
    ["panda_maze", "panda_maze_10hz", "study_maze", "wedge", "clutter", "shelf_3d", "pendulum"],
)
def test_verify_rejects_a_set_enlarged_by_one_percent(name):
    sets = shipped_sets(name)
    last = sets.polytopes[-1]
    centre = last.normals @ last.largest_ball()[0]
    larger = Polytope(last.normals, centre + 1.01 * (last.offsets - centre))
    assert find_counterexample(with_polytopes(sets, [last])) is None
    flaw = find_counterexample(with_polytopes(sets, [sets.polytopes[0], larger]))
    assert flaw.set_index == 1
    assert larger.contains(flaw.state, 1e-6) and not last.contains(flaw.state)


def test_verify_finds_a_state_that_cannot_brake_in_time():
    sets = shipped_sets("study_maze")
    weaker = variant("study_maze", acceleration_limit=1.99)
    flaw = find_counterexample(with_polytopes(sets, sets.polytopes, weaker))
    assert flaw.problem == "no input keeps in the set"


def test_verify_allows_for_the_disturbance():
    sets = variant_sets("panda_maze_10hz", disturbance=None)
    flaw = find_counterexample(
        with_polytopes(sets, sets.polytopes, load_scenario("panda_maze_10hz"))
    )
    assert flaw.problem == "no input keeps in the set"


@pytest.mark.parametrize(
    "name, obstacle",
    [
        ("panda_maze", {"circle": {"center": [0.583, 0.05], "radius": 1e-4}}),
        ("wedge", {"polygon": [[3, -3], [3.0001, -3], [3, 3]]}),
        (
            "shelf_3d",
            {
                "polyhedron": [
                    [0.4, -0.15, 0.2],
                    [0.41, -0.15, 0.2],
                    [0.4, -0.14, 0.2],
                    [0.4, -0.15, 0.21],
                ]
            },
        ),
    ],
)
def test_verify_finds_an_obstacle_that_the_sets_do_not_know(name, obstacle):
    sets = shipped_sets(name)
    scenario = variant(name, obstacles=[obstacle])
    flaw = find_counterexample(with_polytopes(sets, sets.polytopes, scenario))
    assert flaw.problem == "lets the robot touch obstacles[0]"
    coasting = np.zeros(scenario.dimension)
    assert Judge(scenario).clearance(flaw.state, coasting, worst_tracking=True)[0] < 1e-6


def test_compute_does_not_return_sets_that_fail_verification(monkeypatch):
    monkeypatch.setattr(
        methods.SetMaker, "invariant_set", lambda self, cell, admissible: admissible
    )
    with pytest.raises(CaacError, match="failed verification"):
        compute_safe_sets(load_scenario("study_maze"))


def test_verify_imports_nothing_of_the_computation():
    for path in Path(caac_ros.verify.__file__).parent.glob("*.py"):
        imports = [
            n.module for n in ast.parse(path.read_text()).body if isinstance(n, ast.ImportFrom)
        ]
        assert not [
            name for name in imports if name.startswith(("caac_ros.sets", "caac_ros.filter"))
        ]


@pytest.mark.parametrize("name", ["panda_maze", "panda_maze_10hz", "study_maze", "shelf_3d"])
def test_the_shipped_mazes_are_passable(name):
    assert findings(shipped_sets(name)) == []


def test_closed_passages_and_lost_goals_are_reported():
    wall = {"box": {"min": [0.599, 0.08], "max": [0.695, 0.09]}}
    goal = {"center": [0.65, 0.0], "radius": 0.015}
    changes = {"obstacles": [wall], "goals": [goal], "start": [0.65, 0.13]}
    assert findings(variant_sets(**changes)) == []
    report = "\n".join(findings(variant_sets(tracking_error={"position": 0.007}, **changes)))
    assert "close the passage between obstacles[0] and the workspace's edge" in report
    assert "it is 0.032 wide, and the robot 0.019" in report
    assert "goals[0] at [0.65, 0] cannot be reached" in report


def test_bounds_that_leave_nothing_are_refused():
    with pytest.raises(CaacError, match="tracking_error: no safe set is left"):
        variant_sets(tracking_error={"position": 0.03})
    with pytest.raises(CaacError, match="velocity_limit: no safe set is left"):
        variant_sets(velocity_limit=1e7)
    with pytest.raises(CaacError, match="W: no safe set is left"):
        variant_sets("pendulum", W={"box": {"min": [-9], "max": [9]}})


def test_a_start_in_the_margin_is_refused_with_a_better_one():
    with pytest.raises(CaacError, match=r"start: too close .* move it to \[0.682"):
        check_start(variant_sets(start=[0.685, 0.141]))
