import subprocess
import sys

import numpy as np
import pytest
from helpers import run_filtered, shipped_sets, variant_sets

from caac_ros import CaacError, SafetyFilter
from caac_ros.filter.tool.axis_solver import AxisSolver
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.qp_solver import QpSolver
from caac_ros.sim.judge import Judge
from caac_ros.sim.loop import simulate


def hold(sets, user, steps):
    step, rng = SafetyFilter(sets).step, np.random.default_rng(0)
    return simulate(sets.scenario, step, lambda state: np.array(user, dtype=float), steps, rng)


@pytest.mark.parametrize("name", ["panda_maze", "panda_maze_10hz", "study_maze"])
def test_the_closed_form_agrees_with_the_qp_solver(name):
    sets = shipped_sets(name)
    run, closed_form, general = run_filtered(sets), AxisSolver(sets), QpSolver(sets)
    for state, user in zip(run.states.tolist(), run.users.tolist(), strict=True):
        assert closed_form.solve(state, user) == pytest.approx(general.solve(state, user), abs=1e-5)


def test_no_admissible_input_on_a_grid_is_closer():
    sets = variant_sets(Q_u=[[3, 1], [1, 1]])
    system, run = sets.scenario.system, run_filtered(sets)
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 41)] * 2), axis=-1).reshape(-1, 2)
    for state, user, u in zip(run.states[::10], run.users[::10], run.applied[::10], strict=True):
        successors = state @ system.A.T + grid @ system.B.T
        holding = [s for s in sets.polytopes if s.contains(state)]
        fits = np.any(
            [(successors @ s.normals.T <= s.offsets - 1e-7).all(axis=1) for s in holding], axis=0
        )
        costs = np.einsum("ij,jk,ik->i", grid[fits] - user, system.Q_u, grid[fits] - user)
        assert (u - user) @ system.Q_u @ (u - user) <= costs.min(initial=np.inf) + 1e-8


@pytest.mark.parametrize("name", ["panda_maze", "clutter", "pendulum"])
def test_recovering_means_outside_the_sets(name):
    sets, rng = shipped_sets(name), np.random.default_rng(0)
    (low, high), step, U = (
        sets.scenario.state_box(),
        SafetyFilter(sets).step,
        sets.scenario.system.U,
    )
    for state in rng.uniform(low - 0.1 * (high - low), high + 0.1 * (high - low), (300, len(low))):
        result = step(state, rng.normal(size=U.dimension))
        assert (result.status == "recovering") != sets.contains(state)
        assert U.contains(result.u)


@pytest.mark.parametrize(
    "name, state",
    [
        ("panda_maze", [0.69, 0.141, 0.04, 0]),
        ("panda_maze", [0.679, 0.141, 0, -0.09]),
        ("panda_maze", [0.64, 0.11, 0, 0]),
        ("panda_maze_10hz", [0.69, 0.141, 0, 0]),
        ("study_maze", [6.5, 98, -3, 0]),
        ("clutter", [0.59, -0.06, 0.1, 0]),
        ("pendulum", [0.16, 0.4, 0]),
    ],
)
def test_it_steers_back_from_outside(name, state):
    sets = shipped_sets(name)
    system, step = sets.scenario.system, SafetyFilter(sets).step
    assert not sets.contains(state)
    for _ in range(500):
        result = step(state, system.U.vertices[0])
        if result.status != "recovering":
            break
        state = system.advance(state, result.u)
    assert sets.contains(state)


def test_the_way_back_is_gentle():
    result = SafetyFilter(shipped_sets("panda_maze")).step([0.69, 0.141, 0, 0], [1, 1])
    assert result.u == pytest.approx([-0.25, 0])


@pytest.mark.parametrize("name", ["panda_maze", "clutter"])
@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 1e308, -1e30, 1e6])
def test_wild_numbers_give_an_admissible_input(name, wild):
    sets = shipped_sets(name)
    step, state = SafetyFilter(sets).step, np.append(sets.scenario.start, [0.01, 0])
    result = step(state, [wild, 0])
    assert result.status == "corrected"
    assert sets.contains(sets.scenario.system.advance(state, result.u))
    for index in range(4):
        result = step(np.where(np.arange(4) == index, wild, state), [1, 0])
        assert result.status == "recovering"
        assert np.abs(result.u).max() <= 1


def test_step_keeps_no_state_and_shares_no_array():
    sets = shipped_sets("clutter")
    run, step = run_filtered(sets, steps=300), SafetyFilter(sets).step
    for state, user, applied in zip(
        run.states[::-1], run.users[::-1], run.applied[::-1], strict=True
    ):
        result = step(state, user)
        assert result.u.tobytes() == applied.tobytes()
        assert not np.shares_memory(result.u, user)


def test_mistakes_in_the_call_are_named():
    sets = shipped_sets("panda_maze")
    with pytest.raises(CaacError, match="shapes"):
        SafetyFilter(sets).step([0, 0], [0, 0])
    with pytest.raises(CaacError, match="unknown solver 'osqp'.*exact"):
        SafetyFilter(sets, solver="osqp")


def test_a_missing_gurobi_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(CaacError, match="Gurobi is missing.*'gurobi' extra"):
        SafetyFilter(shipped_sets("panda_maze"), solver="gurobi")


def test_a_missing_licence_is_named(tmp_path, monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "none.lic"))
    command = [sys.executable, "-m", "caac_ros.cli.main", "simulate", "--solver", "gurobi"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "Gurobi's licence cannot be used" in ended.stderr


def test_the_free_licences_limit_is_named():
    gurobi = pytest.importorskip("gurobipy")
    model = gurobi.Model()
    model.addVars(3000)
    with pytest.raises(CaacError, match="licence is too small"):
        try:
            model.optimize()
            pytest.skip("this Gurobi licence has no size limit")
        except gurobi.GurobiError:
            SafetyFilter(shipped_sets("clutter"), solver="gurobi")


@pytest.mark.parametrize(
    "name, push", [("panda_maze", [1, 0]), ("study_maze", [0, 2]), ("clutter", [-1, 0])]
)
def test_holding_into_a_wall_does_not_chatter(name, push):
    run = hold(shipped_sets(name), push, 400)
    assert np.abs(run.applied[200:]).max() < 1e-6
    assert (run.states[:, 2:] @ push).min() > -1e-3 * np.abs(run.states[:, 2:]).max()


def test_sliding_along_a_slanted_wall_and_backing_away_pass_unchanged():
    sets = variant_sets("clutter", obstacles=[])
    step, along = SafetyFilter(sets).step, np.array([0.08, 0.22]) / np.hypot(0.08, 0.22)
    outward = np.array([along[1], -along[0]])
    touching = np.array([0.66, -0.11]) - outward * (0.0095 + 0.003 * np.abs(outward).sum() + 1e-7)
    assert not sets.contains([*(touching + 1e-6 * outward), 0, 0])
    assert step([*touching, *(0.12 * along)], 0.5 * along).status == "passed"
    assert step([*touching, 0, 0], -outward).status == "passed"


@pytest.mark.parametrize(
    "name", ["panda_maze", "panda_maze_10hz", "study_maze", "wedge", "clutter", "shelf_3d"]
)
def test_every_step_has_a_safe_stop_that_ends_at_rest(name):
    sets = shipped_sets(name)
    run, planner, axes = run_filtered(sets), Planner(SafetyFilter(sets)), sets.scenario.dimension
    states, inputs = [], []
    for state, u in zip(run.states[::10], run.applied[::10], strict=True):
        plan = planner.plan(0.0, state, u, 0.0)
        assert not plan.velocities[-1].any() and not plan.accelerations[-1].any()
        assert plan.accelerations[0, :axes].tolist() == u.tolist()
        states.append(np.hstack([plan.positions[:, :axes], plan.velocities[:, :axes]]))
        inputs.append(plan.accelerations[:, :axes])
    assert Judge(sets.scenario).clearance(np.vstack(states), np.vstack(inputs), True).min() >= 0


@pytest.mark.parametrize("name", ["study_maze", "panda_maze_10hz", "clutter"])
def test_the_stop_is_filtered_braking_but_seldom_calls_the_filter(name):
    sets, calls, steps = shipped_sets(name), [], 0
    safety_filter, scenario, run = SafetyFilter(sets), sets.scenario, run_filtered(sets)
    step, planner = safety_filter.step, Planner(safety_filter)
    safety_filter.step = lambda *pair: calls.append(pair) or step(*pair)
    for state, u in zip(run.states[::30], run.applied[::30], strict=True):
        for planned in planner.plan(0.0, state, u, 0.0).accelerations[1:-1, :2]:
            state, steps = scenario.system.advance(state, u), steps + 1
            braking = scenario.acceleration_to(state[2:], 0.0)
            assert (u := planned) == pytest.approx(step(state, braking).u, abs=1e-4)
    assert len(calls) < steps / 3


def test_there_is_no_plan_after_a_step_out_of_the_sets():
    planner = Planner(SafetyFilter(shipped_sets("panda_maze")))
    for state in ([0.6824, 0.141, 0.03, 0], [0.69, 0.141, 0, 0], [np.nan, 0.141, 0, 0]):
        assert planner.plan(0.0, np.array(state), np.zeros(2), 0.0) is None


def test_no_kind_of_array_makes_a_step_compile():
    sets = shipped_sets("panda_maze")
    safety_filter, state = SafetyFilter(sets), np.array([0.679, 0.141, 0, 0])
    planner, locked = Planner(safety_filter), state.copy()
    locked.flags.writeable = False
    for kind in (locked, state.astype("f4"), state.repeat(2)[::2], state.astype(">f8")):
        assert safety_filter.step(kind, np.array([0, -1])).status == "passed"
        assert planner.plan(0.0, kind, np.array([0, -1]), 0) is not None
    from caac_ros.filter.tool.kernels import brake, clamp_axes

    assert len(brake.signatures) == len(clamp_axes.signatures) == 1


def test_importing_the_package_leaves_numba_out():
    check = "import sys, caac_ros; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
