"""Each way in which the paper's formulation is not enough, shown both ways."""

import numpy as np
import pytest
from helpers import assert_safe, run_filtered, shipped_sets, variant, variant_sets
from scipy.optimize import linprog

from caac_ros import SafetyFilter, compute_safe_sets
from caac_ros.scenario import scenario_from_dict
from caac_ros.sets.free_space import admissible_states, free_space
from caac_ros.sets.methods import SetMaker
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.judge import Judge
from caac_ros.sim.loop import simulate

LOW, HIGH = [-0.00137375, 0, -0.01921058, 0], [0.00220697, 0, 0.01511133, 0]
REFERENCE = {
    "dt": 0.1,
    "damping": 0.1,
    "robot_radius": 0,
    "velocity_limit": 0.05,
    "acceleration_limit": 1,
    "disturbance": {"min": LOW, "max": HIGH},
    "workspace": {"box": {"min": [0.583, 0], "max": [0.6695, 0.1]}},
    "start": [0.6, 0.05],
}


def span(polytope, position, velocity):
    direction = np.array([position, 0, velocity, 0])
    solved = [
        linprog(s * direction, polytope.normals, polytope.offsets, bounds=(None, None))
        for s in (1, -1)
    ]
    return pytest.approx([solved[0].fun, -solved[1].fun], abs=1e-6)


@pytest.mark.parametrize("method", ["maximal", "lifted"])
def test_the_authors_reference_set_is_reproduced(method):
    scenario = scenario_from_dict(REFERENCE)
    cell = free_space(scenario)[0]
    found = SetMaker(scenario, method, level=6).invariant_set(
        cell, admissible_states(scenario, cell, arc=False)
    )
    (target,) = SafeSets(scenario, [found], method).targets
    assert span(target, 1, 0) == [0.584374, 0.667293]
    assert span(target, 0, 1) == [-0.030789, 0.034889]
    assert span(target, 1, 0.0505) == [0.584973, 0.665862]


def test_the_arc_rule_tightens_one_side_of_the_reference():
    (target,) = compute_safe_sets(scenario_from_dict(REFERENCE)).targets
    assert span(target, 1, 0.05).expected[0] == pytest.approx(0.58533, abs=5e-6)
    assert span(target, 1, 0.0505).expected[1] == pytest.approx(0.665862, abs=1e-6)


def test_the_mazes_have_six_and_ten_cells():
    assert [len(shipped_sets(name)) for name in ("panda_maze", "study_maze")] == [6, 10]


def push_into_wedge(solver):
    sets = shipped_sets("wedge")
    step, push = SafetyFilter(sets, solver).step, np.array([1.0, 0.0])
    return simulate(sets.scenario, step, lambda state: push, 150, np.random.default_rng(0))


def test_one_set_per_face_becomes_infeasible_in_the_wedge():
    pytest.importorskip("gurobipy")
    run = push_into_wedge("gurobi-per-face")
    first = list(run.statuses).index("recovering")
    assert first == 48
    assert run.states[first, 2] == pytest.approx(1.84, abs=0.005)


def test_one_set_per_cell_stops_in_the_wedges_tip():
    run = push_into_wedge("exact")
    assert_safe(run)
    assert run.states[-1] == pytest.approx([9, 0, 0, 0], abs=1e-3)


def test_safe_samples_alone_let_the_arc_cut_into_a_block():
    pytest.importorskip("gurobipy")
    sets = variant_sets(dt=0.1, tracking_error=None)
    run, judge = run_filtered(sets, solver="gurobi-per-face"), Judge(sets.scenario)
    at_rest = run.states * [1, 1, 0, 0]
    assert judge.clearance(at_rest, 0 * run.applied).min() >= 0
    assert judge.clearance(run.states, run.applied).min() < -3e-4
    assert_safe(run_filtered(sets))


def test_a_fast_robot_cannot_jump_a_thin_wall():
    wall = {"box": {"min": [5, -3], "max": [5.000001, 3]}}
    sets = variant_sets("wedge", obstacles=[wall])
    run = run_filtered(sets)
    assert_safe(run)
    assert 4.999 < run.states[:, 0].max() < 5


def test_an_acute_corner_is_bevelled():
    needle = {"polygon": [[0.45, -0.002], [0.55, 0.0], [0.45, 0.002]]}
    _, (inflated,) = free_space(variant("clutter", obstacles=[needle]))
    assert 0.01249 < inflated.bounds()[1][0] - 0.55 < 0.02
