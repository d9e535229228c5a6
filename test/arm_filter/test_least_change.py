"""The filter changes as little as it can: it passes, slides, gives way and backs out."""

import numpy as np
import pytest
from arm_driver import HOME, Driver, ball, box, scene

WALL = box([0.42, -1, 0], [0.5, 1, 1.2], name="wall")
FINGERTIPS = 0.47802  # their height at HOME


def twist_of(driver):
    robot = driver.scenario.robot
    return robot.jacobian(robot.body_frames(driver.q), driver.tool) @ driver.dq


def test_a_safe_input_passes_unchanged():
    driver, rng = (
        Driver(scene(box([0.7, -1, 0], [0.8, 1, 1], name="wall"))),
        np.random.default_rng(0),
    )
    for _ in range(50):
        u = rng.uniform(-2, 2, 7) - 5 * driver.dq
        result = driver.step(u)
        assert (result.status, result.limit, result.pair) == ("passed", "", None)
        assert (result.u == u).all() and (result.asked == u).all()
    assert driver.results[0].gap == pytest.approx(driver.review().to_obstacles.gap, abs=0.03)


def test_a_twist_is_followed_in_free_space_and_ends_at_rest():
    driver, twist = Driver(scene()), [0.1, -0.05, 0.05, 0.1, 0.2, -0.3]
    driver.follow(twist[:3], 30, twist[3:])
    assert twist_of(driver) == pytest.approx(twist, abs=1e-3)
    driver.follow([0, 0, 0], 12)
    assert driver.statuses == {"passed"} and np.abs(driver.dq).max() < 1e-12


def test_a_path_that_is_clear_by_twice_the_clearance_is_not_corrected():
    driver = Driver(scene(box([-1, -1, 0.4], [-0.45, 1, 0.41]), box([0.2, -1, 0.3], [1, 1, 0.468])))
    driver.step([4, 0, 0, 0, 0, 0, 4], 10)
    driver.step([0] * 7, 40)
    assert driver.statuses == {"passed"} and driver.dq[0] == pytest.approx(0.8)
    assert driver.assert_safe().to_obstacles.gap < 0.011


@pytest.mark.parametrize("push", [0.01, 0.1, 0.4])
def test_the_arm_slides_along_a_wall_without_buzzing(push):
    driver = Driver(scene(WALL, velocity_limit=2.0))
    driver.follow([0.2, 0, 0], 40)
    before = driver.tool
    result = driver.follow([push, 0.1, 0], 100)
    assert driver.tool[1] - before[1] > 0.16
    assert (result.status, result.pair[1]) == ("corrected", "wall")
    assert result.pair[0] in result.limit and 0.005 <= result.gap < 0.009
    assert np.abs(driver.inputs[-40:]).mean() < 0.25
    driver.assert_safe()


def test_a_flat_hand_slides_over_a_table_and_stays_upright():
    driver = Driver(scene(box([0.2, -1, 0.3], [1, 1, 0.4], name="table")))
    driver.follow([0, 0, -0.2], 40)
    driver.follow([0.05, 0.1, -0.1], 100)
    assert driver.tool[:2] == pytest.approx([0.407, 0.2], abs=0.025)
    assert driver.scenario.robot.tool_pose(driver.q)[2, 2] < -0.995
    driver.assert_safe()


def test_letting_go_at_a_wall_moves_nothing():
    driver = Driver(scene(WALL))
    driver.follow([0.5, 0, 0], 15)
    driver.follow([0, 0, 0], 15)
    rest = driver.q
    assert driver.follow([0, 0, 0], 20).status == "passed"
    assert driver.q == pytest.approx(rest, abs=1e-12)
    assert driver.follow([-0.1, 0, 0]).status == "passed"


def test_the_elbow_gives_way_so_that_the_tool_can_go_on():
    free, driver = Driver(scene()), Driver(scene(ball([0.02, 0.135, 0.68], 0.03, name="lamp")))
    for arm in (free, driver):
        arm.follow([0.05, 0.1, 0], 100)
    assert any(result.pair and result.pair[1] == "lamp" for result in driver.results)
    assert np.abs(driver.q - free.q).max() > 0.04
    assert driver.tool == pytest.approx(free.tool, abs=0.005)
    driver.assert_safe()


def test_a_singularity_slows_the_tool_and_lets_it_come_back():
    driver = Driver(scene())
    driver.follow([0.3, 0, 0], 200)
    assert driver.tool[0] > 0.75 and abs(twist_of(driver)[0]) < 0.03
    assert np.abs(driver.inputs[-20:]).max() < 1
    driver.follow([-0.3, 0, 0], 12)
    assert driver.dq[3] == pytest.approx(-1.0)  # The elbow bends as fast as it may.
    driver.follow([-0.3, 0, 0], 100)
    assert twist_of(driver)[0] == pytest.approx(-0.3, abs=0.01)
    driver.assert_safe()


def test_an_arm_that_starts_stretched_bends_the_way_that_has_room():
    driver = Driver(scene(start=[0, 0, 0, -0.467, 0, 1.5, 0]))
    height = driver.tool[2]
    driver.follow([0, 0, -0.2], 60)
    assert driver.tool[2] < height - 0.1 and driver.statuses == {"passed"}


def test_a_joint_limit_is_reached_and_named():
    driver = Driver(scene())
    assert driver.step([9, 0, 0, 0, 0, 0, 0]).limit == "the acceleration limit of panda_joint1"
    assert driver.step([5, 0, 0, 0, 0, 0, 0], 20).limit == "the velocity limit of panda_joint1"
    result = driver.step([5, 0, 0, 0, 0, 0, 0], 170)
    assert (result.limit, result.joint) == ("the position limit of panda_joint1", "panda_joint1")
    assert 2.8973 - 1e-6 < driver.q[0] <= 2.8973
    driver.assert_safe()


@pytest.mark.parametrize("beyond", [0.0, 0.005])
def test_it_backs_out_of_a_start_on_a_joint_limit(beyond):
    driver = Driver(scene(start=[2.8973 + beyond, *HOME[1:]]))
    driver.step([5, 0, 0, 0, 0, 0, 1], 10)
    assert driver.q[0] <= 2.8973 + beyond + 1e-12 and driver.q[6] > HOME[6] + 0.01
    assert driver.step([-5, 0, 0, 0, 0, 0, 0], 5).status == "passed"
    driver.assert_safe()


@pytest.mark.parametrize("gap", [0.0002, 0.002, 0.005])
def test_from_inside_the_clearance_nothing_gets_worse_and_the_way_out_is_open(gap):
    driver = Driver(scene(box([0.2, -1, 0.3], [1, 1, FINGERTIPS - gap], name="table")))
    first, rng = driver.follow([0, 0, 0]), np.random.default_rng(0)
    assert not first.u.any() and first.gap == pytest.approx(gap, abs=1e-4)
    for _ in range(60):
        driver.follow([*rng.normal(0, 1e-3, 2), -(10 ** rng.uniform(-6, -1))], 3)
    assert driver.review().to_obstacles.gap > first.gap - 3e-5
    driver.follow([0, 0, 0.1], 20)
    assert driver.tool[2] > 0.487 + 0.03
    driver.follow([0, 0, -0.2], 30)
    assert driver.review(first=len(driver.states) - 30).to_obstacles.gap >= 0.005 - 1e-6


def test_a_base_that_stands_in_the_table_holds_nothing_up():
    driver = Driver(scene(box([-1, -1, -0.1], [1, 1, 0.02])))
    driver.follow([0.1, 0.1, 0], 20)
    assert driver.statuses == {"passed"}


def test_an_object_is_picked_up_guarded_and_put_down():
    rod = {"cylinder": {"center": [0.307, 0, 0.33], "radius": 0.015, "length": 0.2}, "name": "rod"}
    shelf, step = (
        box([0.2, -1, 0.2], [1, 1, 0.23]),
        box([0.2, 0.2, 0.23], [1, 1, 0.27], name="step"),
    )
    forbidden = Driver(scene(rod, shelf))
    assert forbidden.follow([0, 0, -0.1], 40).pair[1] == "rod"
    driver = Driver(scene({**rod, "may_touch": "fingers"}, shelf, step))
    driver.follow([0, 0, -0.1], 35)
    driver.follow([0, 0, 0], 5)
    assert driver.statuses == {"passed"}
    driver.guard.attach("rod", driver.state)
    driver.note("rod")
    driver.follow([0, 0, 0.1], 10)
    lifted = len(driver.states)
    assert driver.follow([0, 0.2, 0], 70).pair == ("rod", "step")
    driver.follow([0, 0, 0], 10)
    driver.guard.release("rod", driver.state)
    driver.note("rod")
    driver.follow([0, 0, 0.1], 30)
    assert driver.guard.obstacles["rod"].solids[0].pose[:3, 3] == pytest.approx(
        [0.307, 0.178, 0.35], abs=0.015
    )
    assert driver.tool[2] > 0.48 and "recovering" not in driver.statuses
    assert driver.review(first=lifted).to_obstacles.gap >= 0.005 - 1e-6


@pytest.mark.parametrize("turn", [(0, 0, 1), (0, 0, -1), (1, 0, 0), (0, -1, 0)])
def test_a_turn_that_runs_into_a_limit_does_not_carry_the_tool_away(turn):
    driver = Driver(scene())
    place = driver.tool
    driver.follow([0, 0, 0], 400, angular=turn)
    assert "corrected" in driver.statuses
    assert np.linalg.norm(driver.tool - place) < 0.06
