import re

import numpy as np
import pytest
import yaml
from helpers import run_filtered, shipped_sets, variant

from caac_ros import Polytope, SafetyFilter
from caac_ros.analysis.run_plot import causes
from caac_ros.run_log import Run
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.loop import simulate


def test_compute_then_verify(caac):
    assert "6 sets" in caac("compute panda_maze -o maze.npz")
    assert "all 6 sets are robustly invariant" in caac("verify maze.npz")


def test_verify_exits_with_a_counterexample(caac):
    sets = shipped_sets("panda_maze")
    SafeSets(
        sets.scenario, [Polytope(s.normals, s.offsets + 1e-4) for s in sets.polytopes], "auto"
    ).save("bad.npz")
    assert re.search(r"NOT SAFE: set 0 holds the state \[.+\]", caac("verify bad.npz", 1))


def test_compute_warns_of_a_lost_goal_and_spares_its_input(caac, tmp_path):
    lost = variant(goals=[{"center": [0.615, 0.05], "radius": 0.015}])
    (tmp_path / "lost.yaml").write_text(yaml.safe_dump(lost.to_dict()))
    assert "is the input" in caac("compute lost.yaml -o lost.yaml", 1)
    assert "warning: goals[0] at [0.615, 0.05] cannot be reached" in caac("compute lost.yaml")


@pytest.mark.parametrize(
    "command, message",
    [
        ("compute nothing.yaml", "no such scenario"),
        ("compute panda_maze -o /dev/null/maze.npz", "cannot be written"),
        ("compute panda_maze --level 3", "lifted method"),
        ("verify nothing.npz", "cannot be read"),
        ("simulate pendulum --operator goal", "general linear system"),
        ("run --scenario pendulum", "general linear system"),
        ("run --viewpoint north", "viewpoint: must be a number"),
        ("run --backend mujoco --scenario study_maze", "beyond its reach"),
        ("calibrate nothing", "no such run log or bag"),
    ],
)
def test_bad_input_gets_one_line(caac, command, message):
    assert re.search(f"^error: .*{message}.*\n\\Z", caac(command, 1), re.MULTILINE)


def test_simulate_reports_and_logs(caac):
    output = caac("simulate panda_maze --operator goal --steps 1000 -o run.csv")
    assert "collisions: 0\n" in output and "goals reached: 1 of 1" in output
    assert "collisions: 0\n" not in caac("simulate panda_maze --steps 500 --no-filter")
    assert "has no measurements" in caac("calibrate run.csv", 1)


@pytest.mark.parametrize("name", ["panda_maze", "shelf_3d", "pendulum"])
def test_plot_draws_sets_and_runs(caac, tmp_path, name):
    pytest.importorskip("matplotlib")
    caac(f"simulate {name} --steps 300 -o run.csv")
    caac(f"plot {name} -o sets.svg"), caac("plot run.csv -o run.svg --window 0 5")
    assert f"{len(shipped_sets(name))} safe sets" in (tmp_path / "sets.svg").read_text()
    assert "RMSE" in (tmp_path / "run.svg").read_text()


def test_a_run_is_marked_with_what_made_the_filter_act():
    sets = shipped_sets("panda_maze")
    push, rng = np.array([0.0, -0.5]), np.random.default_rng(0)
    marks = causes(simulate(sets.scenario, SafetyFilter(sets).step, lambda x: push, 150, rng), 1)
    assert list(dict.fromkeys(marks)) == ["nothing", "speed limit", "wall"]


def test_bench_compares_three_filters(caac):
    pytest.importorskip("gurobipy")
    output = caac("bench panda_maze_10hz --steps 300")
    rows = {line[:15].strip(): line[15:].split() for line in output.splitlines()}
    assert rows["default"][4:6] == ["0", "0"]
    assert len(rows["paper (Gurobi)"]) == 7
    assert int(rows["barrier QP"][4]) > 0, "a plain barrier knows nothing of the disturbance"


@pytest.mark.parametrize("amplitude, verdict", [(0.001, "still passable"), (0.005, "NOT passable")])
def test_calibrate_finds_a_known_error(caac, tmp_path, amplitude, verdict):
    pytest.importorskip("matplotlib")
    run = run_filtered(shipped_sets("panda_maze"), steps=500)
    tracking = np.zeros((500, 4))
    tracking[:, 0], tracking[:, 2] = run.times, 0.999 * amplitude * np.sin(np.pi * run.times / 2)
    Run(**{**vars(run), "tracking": tracking}).save("run.csv")
    output = caac("calibrate run.csv --safety-factor 2")
    bounds = yaml.safe_load(output)
    assert bounds["tracking_error"]["position"] == 2 * amplitude
    assert bounds["tracking_error"]["velocity"] == pytest.approx(np.pi * amplitude, rel=0.05)
    assert bounds["disturbance"]["max"][1] == pytest.approx(2 * 0.02 * 2**0.5 * amplitude, rel=0.1)
    assert verdict in output
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
