"""Many obstacles get few cells that lose next to nothing, and long work says so early."""

import numpy as np
import pytest
from awkward_shapes import judge_sets
from helpers import assert_safe, run_filtered, variant

from caac_ros import compute_safe_sets, load_scenario
from caac_ros.analysis.volume import holders, random_states, share_of_outer_bound
from caac_ros.polytope import Polytope
from caac_ros.sets import cells, pace
from caac_ros.sets.free_space import free_space, overlaps
from caac_ros.sets.routes import find_route
from caac_ros.sim.scenes import rotated_blocks, round_pegs, upright_blocks


def test_twenty_round_pegs_keep_their_volume():
    scenario = round_pegs(20, 0)
    sets = compute_safe_sets(scenario)
    assert len(sets) < 200
    assert 0.97 < share_of_outer_bound(sets, random_states(sets, 5000, 0)) <= 1
    judge_sets({**scenario.to_dict(), "tracking_error": {"position": 0.003}}, sets)
    assert assert_safe(run_filtered(sets, steps=1000)).least_clearance < 1e-3


@pytest.mark.parametrize("make, count", [(rotated_blocks, 50), (upright_blocks, 100)])
def test_a_point_is_as_deep_in_a_cell_as_it_is_clear(make, count):
    scenario = make(count, 0)
    (workspace, obstacles), (depth,) = free_space(scenario), overlaps(scenario)
    found = cells.free_cells(workspace, obstacles, overlaps=[depth])
    points = np.random.default_rng(0).uniform(*workspace.bounds(), (20_000, 2))

    def beyond(polytope):
        return (polytope.normals @ points.T - polytope.offsets[:, None]).max(axis=0)

    clear = np.min([-beyond(workspace), *map(beyond, obstacles)], axis=0)
    deep = -np.min([beyond(cell) for cell in found], axis=0)
    assert len(found) < 2.5 * count
    assert (deep[clear > 1e-5] > 0).all() and (deep[clear < 0] < 0).all()
    assert (deep[clear > depth + 1e-5] >= depth).all()


def test_the_sparse_cover_of_the_disturbed_maze_is_passable(monkeypatch):
    monkeypatch.setattr(cells, "FEW_CELLS", 0)
    maze = load_scenario("panda_maze_10hz")
    assert find_route(compute_safe_sets(maze), maze.start, maze.goals[0].center) is not None


def test_an_axis_stretched_to_a_wider_cell_is_still_maximal():
    scenario = upright_blocks(6, 0, disturbance={"min": [-1e-4] * 4, "max": [2e-4] * 4})
    default, maximal = (compute_safe_sets(scenario, method=m) for m in ("auto", "maximal"))
    states = random_states(default, 20_000, 0)
    assert (holders(default, states) == holders(maximal, states)).all()


def paced(scenario, method="auto"):
    now, calls = [0.0], []
    return pace.Pace(scenario, method, lambda *c: calls.append(c), lambda: now[0]), now, calls


@pytest.mark.parametrize("seconds_a_cell, advised_at", [(0.1, None), (1.0, 4)])
def test_advice_comes_early_and_once_and_only_for_long_work(caplog, seconds_a_cell, advised_at):
    report, now, _ = paced(load_scenario("shelf_3d"))
    report.cells, first = [Polytope([[1, 1, 1]], [1])] * 100, None
    for done in range(101):
        now[0] = done * seconds_a_cell
        report("sets", done, 100)
        first = first or (done if caplog.messages else None)
    assert first == advised_at
    assert len(caplog.messages) == bool(advised_at)
    assert all("tilted solids" in line and "100 cells" in line for line in caplog.messages)


def test_one_long_cell_still_shows_progress_and_gets_advice(caplog):
    report, now, calls = paced(load_scenario("wedge"), "maximal")
    report("sets", 0, 1)
    for now[0] in np.arange(0, 10, 0.25):
        report.beat()
    assert calls == [("sets", 0, 1)] * 10
    assert "use the default method, or lower velocity_limit" in caplog.text


def test_the_fixed_point_beats(monkeypatch):
    monkeypatch.setattr(pace, "_BEAT", 0.0)
    calls = []
    compute_safe_sets(variant("wedge"), progress=lambda *call: calls.append(call))
    assert calls.count(("sets", 0, 2)) > 2
