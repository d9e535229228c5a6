"""`caac` on whole-arm scenarios, and the warning that points a tool-point scenario to them."""

import re
from dataclasses import replace

import numpy as np
import pytest
import small_robot as small
import yaml
from helpers import shipped_sets, variant_sets

from caac_ros import CaacError, SafetyFilter, compute_safe_sets, load_scenario
from caac_ros.run_log import RunWriter, load_run
from caac_ros.sets.findings import findings
from caac_ros.sim.arm.paths import accelerations_along

pytest.importorskip("fcl")
NOTE = "may touch: base + column"
POST = {
    "name": 'a "post", tall',
    "cylinder": {"center": [0.4, 0.3, 0.3], "radius": 0.03, "length": 1},
}


@pytest.fixture
def arm(tmp_path):
    goals = [{"center": [0.5, -0.2, 0.4], "radius": 0.02}]
    far = small.ball("far", [400, 0, 0], 50)
    return small.write(tmp_path, obstacles=[POST, far], goals=goals)


@pytest.mark.parametrize(
    "command", ["compute", "verify", "plot", "simulate --steps 5", "bench --steps 5 --no-baseline"]
)
def test_each_command_prints_the_touching_pairs_and_the_warnings(caac, arm, command):
    verb, _, flags = command.partition(" ")
    output = caac(f"{verb} small.yaml {flags}")
    assert output.count(NOTE) == output.count("warning: far is 400 m from the base") == 1
    assert ("nothing to compute" in output) == (verb == "compute")
    assert not list(arm.parent.glob("*.npz"))


def test_a_run_is_logged_verified_and_plotted(caac, arm, tmp_path):
    assert "collisions: 0" in caac("simulate small.yaml --steps 400 -o run.csv")
    run = load_run("run.csv")
    corrected = run.statuses == "corrected"
    assert (run.users[~corrected] == run.applied[~corrected]).all() and all(run.limits[corrected])
    assert any(POST["name"] in limit for limit in run.limits) and run.gaps.min() >= 0.005
    assert "no contact and no broken limit in 400 steps" in caac("verify run.csv")
    caac("plot run.csv -o run.svg")
    assert "tall (RMSE" in (tmp_path / "run.svg").read_text()
    replace(run, applied=run.applied * 1.01).save("hard.csv")
    assert "first broken: the acceleration limit" in caac("verify hard.csv", 1)


def test_without_the_filter_the_same_operator_makes_contact(caac, arm):
    assert "collisions: 0" not in caac("simulate small.yaml --steps 400 --no-filter -o run.csv")
    assert re.search(r"NOT SAFE: [1-9]\d* steps in contact", caac("verify run.csv", 1))


def test_the_other_operators(caac, arm):
    assert "goals reached: 1 of 1" in caac("simulate small.yaml --operator goal --steps 300")
    assert "collisions: 0" in caac("simulate small.yaml --operator random --steps 100")


def test_a_live_log_has_the_same_columns(arm, tmp_path):
    writer = RunWriter(tmp_path / "live.csv", load_scenario(arm))
    writer.add(1.0, np.zeros(6), np.ones(3), np.zeros(3), "corrected", None, 0.25, "a, and\nb")
    writer.add(1.02, np.zeros(6), np.ones(3), np.zeros(3), "stopped", None)
    writer.close()
    run = load_run(tmp_path / "live.csv")
    assert (run.limits.tolist(), run.gaps[0], run.statuses[1]) == (
        ["a, and b", ""],
        0.25,
        "stopped",
    )


def test_a_tool_points_log_is_verified_too(caac):
    caac("simulate panda_maze --steps 300 -o safe.csv")
    caac("simulate panda_maze --steps 300 --no-filter -o wild.csv")
    assert "no contact" in caac("verify safe.csv") and "NOT SAFE" in caac("verify wild.csv", 1)


def test_the_bench_over_a_folder_of_scenes(caac, tmp_path):
    small.write(tmp_path)
    (scenes := tmp_path / "scenes").mkdir()
    (scenes / "scene1.scene").write_text(
        "* ball\n1\nsphere\n0.05\n0.5 0.3 0.3\n0 0 0 1\n0 0 0 0\n."
    )
    goal = {"lift": 0, "shoulder": 1.5, "elbow": 0}
    joints = [{"joint_name": name, "position": value} for name, value in goal.items()]
    (scenes / "request1.yaml").write_text(
        yaml.dump({"goal_constraints": [{"joint_constraints": joints}]})
    )
    output = caac("bench small.yaml --scenes scenes --paths")
    assert re.search(r"scene1: 0 of \d+ steps corrected; ends 10 mm", output)
    pytest.importorskip("mink")
    output = caac("bench small.yaml --scenes scenes --steps 150")
    assert "scene1: 0 contacts, 0 limits broken" in output
    covered = [float(row.split()[-1]) for row in output.splitlines()[-3:]]
    assert "mink, limited" in output and min(covered) > 0.5


def test_the_scaling_bench(caac, arm):
    assert re.search(
        r"20 obstacles, \d+ us with 200", caac("bench small.yaml --scaling --steps 10")
    )


def test_a_reference_keeps_its_limits_and_ends_on_the_path(arm):
    path = [np.zeros(3), np.array([0.1, 2, -1]), np.array([0.1, 2.01, -1])]
    u = accelerations_along(path, load_scenario(arm), 0.8)
    velocities = np.cumsum(u, axis=0) * 0.02
    assert np.abs(u).max() <= 5 and 0.79 < np.abs(velocities).max() <= 0.8 + 1e-12
    assert velocities.sum(axis=0) * 0.02 == pytest.approx(path[-1])


def test_what_needs_safe_sets_refuses_a_whole_arm(caac, arm):
    for needs_sets in (compute_safe_sets, SafetyFilter):
        with pytest.raises(CaacError, match="guards the whole arm, with ArmFilter"):
            needs_sets(load_scenario(arm))
    assert "--solver belongs to" in caac("simulate small.yaml --solver gurobi", 1)
    assert "--paths needs a scenario with a robot" in caac("bench panda_maze --paths", 1)
    assert "a bench each" in caac("bench panda_maze small.yaml", 1)


def test_a_tool_point_scenario_warns_where_a_link_would_hit():
    overhang = {"box": {"min": [0.52, 0.04, 0.19], "max": [0.62, 0.18, 0.25]}}
    goal, share = findings(variant_sets("shelf_3d", obstacles=[overhang]))
    assert re.match(r"at goals\[0\], the tool's shank would hit obstacles\[0\].*`robot`", goal)
    assert 15 < int(re.match(r"at (\d+)% of the allowed tool positions", share)[1]) < 40
    assert findings(shipped_sets("shelf_3d")) == []
    assert "panda_link7 would hit" in findings(shipped_sets("shelf_3d"), [0, 0, 0])[-1]
