"""No contact along the arc, no limit broken and no infeasible step, whatever the operator does."""

import numpy as np
import pytest
from helpers import assert_safe, run_filtered, shipped_sets, variant, variant_sets

from caac_ros import Polytope, Problem, SafetyFilter, compute_safe_sets
from caac_ros.analysis.bench import closed_loop
from caac_ros.sim.judge import Judge
from caac_ros.sim.loop import judge_run, unfiltered
from caac_ros.sim.scenes import rotated_blocks

MAZES = ["panda_maze", "panda_maze_10hz", "study_maze"]


@pytest.mark.parametrize("name", MAZES)
def test_a_hundred_thousand_hostile_steps_touch_nothing(name):
    sets = shipped_sets(name)
    verdict = assert_safe(run_filtered(sets, steps=100_000))
    assert verdict.least_clearance < 1e-5, "the operator never got to a wall"
    assert judge_run(closed_loop(sets, unfiltered, "hostile", 100_000, 0)).collisions > 0


@pytest.mark.parametrize("name", ["wedge", "clutter", "shelf_3d", "pendulum"])
@pytest.mark.parametrize("operator", ["hostile", "random"])
def test_the_other_shipped_scenarios_are_safe(name, operator):
    assert assert_safe(run_filtered(shipped_sets(name), operator, 4000)).corrected_share > 0


@pytest.mark.parametrize("name", [*MAZES, "clutter", "shelf_3d"])
def test_a_goal_seeker_finishes(name):
    sets = shipped_sets(name)
    run = run_filtered(sets, "goal", 10_000 if name == "study_maze" else 1500)
    assert assert_safe(run).goals_reached == len(sets.scenario.goals)


def random_bench(seed):
    rng = np.random.default_rng(seed)
    dt = float(rng.choice([0.02, 0.05, 0.1]))
    push = np.repeat([0.01 * dt, 0.1 * dt], 2) * rng.integers(2)
    root = rng.normal(size=(2, 2))
    return rotated_blocks(
        int(rng.integers(1, 4)),
        seed,
        dt=dt,
        damping=float(rng.choice([0, 0.1, 2])),
        robot_radius=float(rng.choice([0, 0.0095])),
        velocity_limit=rng.uniform(0.05, 0.25, 2).tolist(),
        acceleration_limit=rng.uniform(0.5, 2, 2).tolist(),
        disturbance={"min": (-push * rng.random(4)).tolist(), "max": push.tolist()},
        Q_u=(root @ root.T + 0.1 * np.eye(2) if seed % 2 else np.eye(2)).tolist(),
    )


def random_problem(seed):
    rng = np.random.default_rng(seed)
    states, inputs = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    facing, root = rng.normal(size=(2, states)), rng.normal(size=(inputs, inputs))
    slanted = Polytope(rng.normal(size=(2, inputs)), [0.8, 0.8])
    return Problem(
        A=np.eye(states) + 0.15 * rng.normal(size=(states, states)),
        B=0.3 * rng.normal(size=(states, inputs)),
        E=rng.normal(size=(states, 2)),
        P=Polytope.box(-np.ones(states), np.ones(states)),
        U=Polytope.box(-np.ones(inputs), np.ones(inputs)) & slanted,
        W=Polytope([[1, 0], [0, 1], [-1, -1]], [5e-4] * 3),
        unsafe=[Polytope(facing, -0.4 * np.linalg.norm(facing, axis=1))],
        Q_u=root @ root.T + 0.1 * np.eye(inputs),
        start=np.zeros(states),
    )


RANDOM = [(random_bench, seed) for seed in range(6)] + [(random_problem, seed) for seed in range(8)]


@pytest.fixture(scope="module", params=RANDOM, ids=lambda case: f"{case[0].__name__}-{case[1]}")
def random_run(request):
    make, seed = request.param
    sets = compute_safe_sets(make(seed))
    return sets, run_filtered(sets, seed=seed)


def test_random_scenes_and_systems_are_safe(random_run):
    sets, run = random_run
    assert_safe(run)
    assert all(map(sets.contains, run.states))


def test_a_safe_input_is_returned_bit_for_bit(random_run):
    sets, run = random_run
    system, step, rng = sets.scenario.system, SafetyFilter(sets).step, np.random.default_rng(0)
    corners, passed = system.W.vertices @ system.E.T, 0
    for state, applied in zip(run.states[::3], run.applied[::3], strict=True):
        user = applied + rng.random() * (rng.uniform(*system.U.bounds()) - applied)
        reached = system.advance(state, user) + corners
        holding = [s for s in sets.polytopes if s.contains(state)]
        safe = any((reached @ s.normals.T <= s.offsets - 1e-7).all() for s in holding)
        if safe and system.U.contains(user):
            result = step(state, user)
            assert (result.status, result.u.tobytes()) == ("passed", user.tobytes())
            passed += 1
    assert passed


def test_gurobi_reaches_the_same_cost(random_run):
    pytest.importorskip("gurobipy")
    sets, run = random_run
    gurobi, weight = SafetyFilter(sets, solver="gurobi"), sets.scenario.system.Q_u
    for state, user, ours in zip(run.states[::25], run.users[::25], run.applied[::25], strict=True):
        theirs = gurobi.step(state, user).u
        costs = [(u - user) @ weight @ (u - user) for u in (ours, theirs)]
        assert costs[0] == pytest.approx(costs[1], abs=1e-6)


U_SHAPE = [[0.3, -0.2], [0.7, -0.2], [0.7, 0.2], [0.6, 0.2], [0.55, -0.1], [0.45, 0.2], [0.3, 0.2]]
OVERLAPPING = [
    {"box": {"min": [0.45, -0.05], "max": [0.55, 0.05]}},
    {"polygon": [[0.5, 0.0], [0.6, 0.02], [0.5, 0.1]]},
    {"polygon": [[0.45, -0.1], [0.6, -0.15], [0.6, -0.14999]]},
]


@pytest.mark.parametrize(
    "changes",
    [
        {"workspace": {"polygon": U_SHAPE}, "obstacles": []},
        {"workspace": {"circle": {"center": [0.4, 0], "radius": 0.08}}, "obstacles": []},
        {"obstacles": OVERLAPPING},
        {"obstacles": OVERLAPPING, "Q_u": [1e6, 1e-3]},
    ],
    ids=["non-convex workspace", "round workspace", "overlapping and thin", "lopsided weight"],
)
def test_awkward_geometry_is_safe(changes):
    run = run_filtered(variant_sets("clutter", dt=0.05, **changes))
    assert assert_safe(run).least_clearance < 1e-3


def test_the_judge_sees_contact_between_samples():
    wall = {"box": {"min": [5.01, -3], "max": [5.010001, 3]}}
    judge = Judge(variant("wedge", obstacles=[wall]))
    hop, bulge, clear = [5, 0, 2, 0], [4, 2.9999, 0, 0.05], [4, 0, 2, 0]
    clearance = judge.clearance([hop, bulge, clear], [[0, 0], [0, -1], [0, 0]])
    assert (clearance < 0).tolist() == [True, True, False]
