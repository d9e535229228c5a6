"""A ball that chases the whole arm, and the simulators and the log that follow the changes."""

import numpy as np
import pytest
import small_robot
from helpers import shipped_sets

from caac_ros.analysis.arm.chase import chase
from caac_ros.robot.kinematics import Kinematics
from caac_ros.run_log import load_run
from caac_ros.scenario.changes import read_thing
from caac_ros.sim.arm.chase import ChasingBall, ball_at
from caac_ros.sim.changes import WalledEngine
from caac_ros.sim.contacts import ArmContacts, ToolContacts
from caac_ros.sim.stage import tool_stage

pytest.importorskip("fcl", reason="the judge needs python-fcl")


def test_a_chasing_ball_touches_the_arm_only_at_rest_and_lets_it_work(small):
    found = chase(small, 1.6, "hostile", 600, seed=1)
    assert found.verdict.safe and found.nearest.gap > 0
    assert found.touches == found.visits >= 2
    assert found.verdict.distance > found.alone / 2


def test_a_log_holds_the_ball_and_shows_its_contacts_with_an_unfiltered_arm(caac, tmp_path):
    scenario = small_robot.write(tmp_path, may_touch=[["base", "forearm"]])
    caac(f"simulate {scenario} --chase 1.6 --steps 300 -o safe.csv")
    assert [change[0] for change in load_run("safe.csv").changes] == list(range(300))
    assert "count only while the arm moves" in caac("verify safe.csv")
    assert "wrote" in caac("plot safe.csv --window 1 5")
    caac(f"simulate {scenario} --chase 1.6 --steps 300 --no-filter -o bare.csv")
    assert "and chasing_ball" in caac("verify bare.csv", code=1)


def test_the_chase_needs_a_whole_arm(caac):
    for command in ("simulate panda_maze", "bench panda_maze", "run"):
        assert "needs a scenario with a robot" in caac(f"{command} --chase 1", code=1)


def test_the_demonstrations_ball_keeps_to_its_speed_and_stops_short(small):
    ball, contacts = ChasingBall(small, 1.6, np.random.default_rng(0), 0.02), ArmContacts(small)
    while ball.visits < 3:
        before = ball.centre
        ball.advance(small.start, 0.02)
        assert np.linalg.norm(ball.centre - before) <= 1.6 * 0.02 + 1e-12
        contacts.set_obstacle(ball.obstacle()), contacts.add(small.start)
    contacts.set_obstacle(ball_at(np.array([0.45, 0, 0.3]), 0.05, 0.0))
    assert contacts.contacts == 0
    contacts.add(small.start), contacts.add([0, 2, 0]), contacts.count()
    assert contacts.touched == {frozenset(("forearm", "chasing_ball")): 1}


def test_the_simulators_of_a_tool_count_contacts_with_a_wall_while_it_is_there():
    pytest.importorskip("mujoco", reason="mujoco is not installed")
    from caac_ros.sim.mujoco_arm import MujocoArm

    scenario = shipped_sets("panda_maze").scenario
    stage = tool_stage(scenario, Kinematics([0, 0, 0.1]), 0.05)
    arm, point = MujocoArm(stage, 0.0), ToolContacts(scenario)
    scenes, counts = (WalledEngine(arm, stage, scenario, 0.05), point), []
    for y in (0.1, 0.131, None):
        for scene in scenes:
            if y is None:
                scene.remove_obstacle("obstacles[1]")
                continue
            entry = {
                "name": "obstacles[1]",
                "box": {"min": [0.67, y - 0.01], "max": [0.69, y + 0.001]},
            }
            scene.set_obstacle(read_thing(scenario, entry, ""))
        arm.advance(arm.time + 0.05), point.add(scenario.start), point.count()
        counts.append((arm.contacts, point.contacts))
    assert counts[0] == (0, 0) and min(counts[1]) > 0 and counts[2] == counts[1]
