"""Obstacles that appear, move and vanish while the arm runs."""

import numpy as np
import pytest
from arm_driver import Driver, ball, box, scene

from caac_ros import CaacError
from caac_ros.scenario.arm.scenario import MAX_OBSTACLES

WALL = box([0.42, -1, 0], [0.5, 1, 1.2])


def test_an_obstacle_counts_from_the_next_step_until_it_is_removed():
    driver = Driver(scene())
    driver.set("wall", WALL)
    assert driver.follow([0.3, 0, 0], 50).pair[1] == "wall"
    driver.guard.remove_obstacle("wall")
    driver.note("wall")
    assert driver.follow([0.3, 0, 0]).status == "passed"
    driver.follow([0.3, 0, 0], 30)
    assert driver.tool[0] > 0.5
    driver.assert_safe()


@pytest.mark.parametrize("ahead", [0.0, 0.03, 0.06])
def test_a_thing_that_appears_in_the_stop_gets_the_quickest_stop_and_the_arm_backs_out(ahead):
    driver = Driver(scene())
    driver.follow([0.4, 0, 0], 20)
    steps = int(np.ceil(np.abs(driver.dq).max() / 0.1))
    driver.set("crate", box([driver.tool[0] + ahead, -1, 0], [1, 1, 0.8]))
    for _ in range(steps):
        result = driver.follow([0.4, 0, 0])
        assert (result.status, result.pair[1]) == ("recovering", "crate")
    assert np.abs(driver.dq).max() < 1e-12
    deepest = driver.follow([0, 0, 0]).gap
    driver.follow([0.4, 0, 0], 20)
    assert driver.follow([0, 0, 0], 10).gap > deepest - 3e-5
    assert driver.follow([-0.2, 0, 0], 50).gap > 0.02


@pytest.mark.parametrize("speed", [0.8, 1.6])
def test_a_chasing_ball_never_touches_a_moving_arm(speed):
    driver, centre = Driver(scene()), np.array([1.5, 0.5, 0.6])
    for step in range(480):
        chasing = step % 240 < 90
        way = (
            driver.tool if chasing else np.array([1.6, 0.8 * (-1) ** (step // 240), 0.6])
        ) - centre
        driver.set("ball", ball(centre, 0.08, speed=speed))
        driver.follow([0, 0.3 * (-1) ** (step // 60), 0])
        centre = centre + way * 0.02 * speed / max(np.linalg.norm(way), 0.02 * speed)
    moving = np.abs(np.array(driver.states)[:, 7:] + driver.inputs * 0.01).max(axis=1) > 1e-9
    contacts = driver.review().contacts
    assert contacts.any() and not (contacts & moving).any()
    assert moving.mean() > 0.4 and "recovering" not in driver.statuses


def test_a_far_obstacle_costs_no_pace_but_a_lost_one_grows_until_the_arm_rests():
    driver, hand = Driver(scene()), ball([2.5, 0, 0.5], 0.1, speed=1.6)
    for _ in range(30):
        driver.set("hand", hand)
        driver.follow([0, 0.2, 0])
    assert driver.statuses == {"passed"}
    result = driver.follow([0, -0.2, 0], 300)
    assert result.pair[1] == "hand" and np.abs(driver.dq).max() < 1e-12
    assert np.abs(np.array(driver.states)[30 + int(2.1 / 1.6 / 0.02) :, 7:]).max() < 1e-12
    driver.set("hand", hand)
    assert driver.follow([0, -0.2, 0]).status == "passed"


def test_an_old_sighting_counts_as_grown():
    driver = Driver(scene())
    driver.guard.set_obstacle("hand", ball([1, 0, 0.5], 0.1, speed=1), age=0.7)
    assert not driver.follow([0, 0.2, 0]).u.any()


def test_many_changes_leave_exactly_the_obstacles_that_were_set():
    driver, rng = Driver(scene()), np.random.default_rng(0)
    for step in range(500):
        name, centre = f"thing{rng.integers(200)}", rng.uniform([0.8, -1, 0], [1.5, 1, 1]).tolist()
        rod = {"cylinder": {"center": centre, "radius": rng.uniform(0.01, 0.1), "length": 0.1}}
        if name in driver.guard.obstacles and rng.random() < 0.3:
            driver.guard.remove_obstacle(name)
        else:
            driver.guard.set_obstacle(name, rod if rng.random() < 0.7 else ball(centre, 0.05))
        gap = driver.follow([0, 0, 0]).gap
        if step % 100 == 99:
            fresh = Driver(scene(*(o.to_dict() for o in driver.guard.obstacles.values())))
            assert gap == pytest.approx(fresh.follow([0, 0, 0]).gap, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "obstacle", "cause"),
    [
        ("wall", ball([0, np.nan, 0], 0.1), r"wall: sphere.center\[1\]: must be a finite"),
        ("wall", ball([1, 0, 0], -0.1), "radius: must be greater than zero"),
        ("wall", ball([1, 0, 0], 0.1, speed=np.inf), "speed: must be a finite"),
        ("wall", ball([1, 0, 0], 0.1, speed=-1), "speed: must be zero or more"),
        ("wall", {"torus": {}}, "torus: unknown key"),
        ("wall", {"speed": 1}, "exactly one of"),
        ("wall", None, "expected 'key: value'"),
        ("wall", {"mesh": "nowhere.stl"}, "no such file"),
        ("wall", ball([1, 0, 0], 0.1, attached_to="hand"), "'hand' is no link"),
        ("panda_hand", WALL, "no link may have"),
    ],
)
def test_a_bad_obstacle_is_refused_and_the_old_one_stays(name, obstacle, cause):
    driver = Driver(scene({**WALL, "name": "wall"}))
    with pytest.raises(CaacError, match=cause):
        driver.guard.set_obstacle(name, obstacle)
    assert driver.follow([0.3, 0, 0], 40).pair[1] == "wall"


def test_numpy_arrays_and_tuples_serve_as_coordinates():
    driver = Driver(scene())
    driver.set("a", {"sphere": {"center": np.array([0.307, 0, 0.3]), "radius": np.float32(0.125)}})
    driver.set("b", {"box": {"min": (2, 2, 2), "max": np.full(3, 3)}})
    assert driver.follow([0, 0, 0]).gap == pytest.approx(0.053, abs=0.001)


def test_the_limit_on_obstacles_and_an_unknown_name_are_refused():
    guard = Driver(scene(*[ball([1, 0, 0], 0.1)] * MAX_OBSTACLES)).guard
    with pytest.raises(CaacError, match="more obstacles than the limit of 1000"):
        guard.set_obstacle("another", WALL)
    guard.set_obstacle("obstacles[0]", WALL)
    with pytest.raises(CaacError, match="no such obstacle"):
        guard.remove_obstacle("another")


def test_a_moving_obstacle_grows_in_the_steps_that_were_skipped():
    driver = Driver(scene())
    driver.set("ball", ball([3, 0, 0.5], 0.05, speed=1.0))
    assert driver.follow([0.1, 0, 0], 5).status == "passed"
    driver.follow([0, 0, 0], 10)
    driver.guard.skip(200)
    result = driver.follow([0.1, 0, 0])
    assert result.pair[1] == "ball" and not driver.dq.any()
