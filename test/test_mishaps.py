"""Mishaps, one by one and in random combinations, against both of the controller's outputs."""

import numpy as np
import pytest
from helpers import pad, shipped_sets, variant_sets
from rig import HEIGHT, PEG, Rig

BOTH = pytest.mark.parametrize("output", ["twist", "joints"])
AT_THE_WALL, DOWN, UP = (1, 0), (0, -1), (0, 1)


def started(output, **options):
    rig = Rig(output, **options)
    rig.let_go(0.2)
    return rig


def travel(rig, seconds):
    before = rig.position
    rig.run(seconds)
    return np.linalg.norm(rig.position - before)


@BOTH
@pytest.mark.parametrize("link", ["pose", "command"])
@pytest.mark.parametrize("clock_offset", [0, -900])
def test_pressing_again_and_again_through_a_delay_never_reaches_the_wall(
    output, link, clock_offset
):
    rig = Rig(output)
    rig.links[link].delay, rig.clock_offset = 0.5, clock_offset
    for _ in range(12):
        rig.press(AT_THE_WALL, 0.4)
    rig.let_go()
    assert rig.clearance() > 0
    if link == "pose" and not clock_offset:
        assert "older than state_timeout" in rig.tick.reason and rig.tick.plan is None
        assert np.ptp(rig.trail, axis=0).max() == 0


@BOTH
@pytest.mark.parametrize("clock_offset", [-900, -37, 3, 1e6])
def test_a_foreign_clock_drives(output, clock_offset):
    rig = Rig(output)
    rig.clock_offset = clock_offset
    rig.let_go(0.2)
    assert not rig.press(DOWN, 0.6).reason and rig.position[1] < 0.122


@pytest.mark.parametrize(
    "output, link", [("joints", "joints"), ("joints", "plan"), ("twist", "plan"), ("twist", "joy")]
)
@pytest.mark.parametrize("stick", [(0, 0), DOWN], ids=["held still", "moving"])
def test_after_a_stall_nothing_moves_until_a_new_press(output, link, stick):
    rig = started(output, input_mode="velocity")
    rig.press(DOWN if link == "plan" else stick)
    rig.links[link].cut = True
    rig.run(0.6)
    rig.links[link].cut = False
    rig.run(0.5, pad())
    rig.joy = pad(DOWN)
    assert travel(rig, 1.5) < 1e-4 and "press it again" in rig.tick.reason
    rig.press(DOWN, 0.1)
    assert travel(rig, 0.2) > 0.005


@BOTH
def test_a_state_that_is_repeated_with_fresh_stamps_is_named_and_one_at_rest_is_not(output):
    rig = started(output, noise=0)
    assert not rig.press(seconds=1).reason and not rig.press(DOWN).reason
    rig.sensor_frozen = rig.ignoring = True
    assert all(word in rig.run(0.5).reason for word in ("frozen", "reflex", "user stop", "driver"))


@BOTH
def test_a_frozen_sensor_does_not_let_the_arm_creep(output):
    rig = started(output, noise=0)
    rig.sensor_frozen = True
    for _ in range(5):
        rig.press(AT_THE_WALL, 1.5)
    assert rig.clearance() > 0.002


@BOTH
def test_a_noiseless_robot_drives_again_after_presses_that_it_ignored(output):
    rig = started(output, noise=0)
    rig.ignoring = True
    for _ in range(6):
        assert rig.press(DOWN, 1.5).faulted
    rig.ignoring = False
    assert not rig.press(DOWN, 0.6).faulted and rig.position[1] < 0.125


@pytest.mark.parametrize("name, sag", [("panda_maze", 0.0012), ("shelf_3d", 0.002)])
def test_sag_does_not_add_up(name, sag):
    rig = started("joints", sets=shipped_sets(name))
    height, rotation = rig.position[2], rig.rotation
    rig.press(DOWN, 0.1)
    sagged = PEG.solve((rig.position - [0, 0, sag])[None], rotation, rig.joints)[0][0]
    rig.sag = sagged - rig.joints + [0, 0, 0, 0, 0.002, 0, 0]
    for stick in [DOWN, UP] * 2:
        assert not rig.press(stick, 0.15).faulted
        rig.let_go()
    commanded, turned = PEG.pose(rig.command)
    assert commanded[2] == pytest.approx(height, abs=2e-4)
    assert turned == pytest.approx(rotation, abs=1e-6)


def test_a_restart_of_the_plan_keeps_the_commanded_height():
    rig = started("twist", noise=0)
    rig.nudge([0, -0.01, -0.0012])
    assert rig.let_go(0.1).plan.positions[0] == pytest.approx([0.679, 0.131, HEIGHT])


@pytest.mark.parametrize("angle", [0.002, 0.018, 0.05])
def test_the_first_command_starts_from_an_elbow_that_was_nudged(angle):
    rig = started("joints")
    rig.press(DOWN), rig.let_go()
    seed = rig.joints + [0, 0, angle, 0, 0, 0, 0]
    rig.joints = nudged = PEG.solve(rig.position[None], rig.rotation, seed)[0][0]
    rig.restart_driver()
    assert not rig.press(DOWN).reason and rig.command[2] == pytest.approx(nudged[2], abs=1e-9)


def test_a_released_deadman_means_no_twist_once_the_tool_has_settled():
    rig = started("twist")
    rig.press(DOWN), rig.let_go(0.6)
    rig.nudge([0, 0.0005, 0])
    assert not any(rig.run(0.01) and rig.twist.any() for _ in range(100))


@pytest.mark.parametrize("speed", [0.05, 0.2])
def test_a_frozen_controller_cannot_carry_the_built_in_robot_into_a_wall(speed):
    sets = variant_sets(acceleration_limit=5, velocity_limit=speed, start=[0.679, 0.0865])
    for steps in range(2, 28, 2):
        rig = started("twist", sets=sets)
        rig.press(DOWN, steps * 0.01)
        rig.controller_held = True
        rig.run(0.2)
        assert rig.clearance() > 0.0005


@pytest.mark.parametrize("lookahead", [0.1, 0.3])
def test_the_plans_lead_by_as_much_as_the_controller_looks_ahead(lookahead):
    rig = started("twist", lookahead=lookahead)
    assert not rig.press(DOWN, 2.2).reason
    assert rig.position[1] == pytest.approx(0.0765, abs=3e-4)


def throw_mishap(rig, rng):
    """Start one at random, and return the function that ends it."""
    link = rig.links[rng.choice(list(rig.links))]
    switch = rng.choice(["filter_held", "controller_held", "ignoring", "sensor_frozen"])
    lasting = [(link, "cut", True), (link, "delay", rng.uniform(0.02, 0.9)), (rig, switch, True)]
    if (kind := rng.integers(10)) < 7:
        owner, name, value = lasting[kind % 3]
        setattr(owner, name, value)
        return lambda: setattr(owner, name, type(value)())
    if kind == 7:
        # A process takes a while to start, and the old one's queue is lost.
        node = rng.choice(["filter", "controller"])
        setattr(rig, f"{node}_held", True)
        rig.run(0.5)
        getattr(rig, f"restart_{node}")()
        setattr(rig, f"{node}_held", False)
    elif kind == 8:
        rig.restart_driver()
    else:
        rig.nudge(np.append(rng.uniform(-1, 1, 2), 0) * rig.bound / 6)
    return lambda: None


@BOTH
@pytest.mark.parametrize("seed", range(8))
def test_random_combinations_never_touch_and_never_resume_unasked(output, seed):
    rng = np.random.default_rng(seed)
    mode, noise = rng.choice(["acceleration", "velocity"]), rng.choice([0, 5e-5])
    rig = Rig(output, noise=noise, input_mode=mode)
    rig.clock_offset = rng.choice([0, 0, -900])
    rig.let_go(0.2)
    for _ in range(3):
        stick, endings = rng.choice([-1, -0.2, 0, 0.2, 1, 1], 2), []
        for _ in range(rng.integers(1, 5)):
            rig.press(stick, rng.uniform(0.02, 0.4))
            endings.append(throw_mishap(rig, rng))
            rig.run(rng.uniform(0, 0.5))
        rig.run(1.0)  # Every press has come through by now.
        for ending in rng.permutation(endings):
            ending()
            rig.run(rng.uniform(0, 0.2))
        if rig.run(0.04).faulted:
            # What was sent before the fault may still be on its way.
            assert not any(rig.run(0.02).status != "stopped" for _ in range(70))
            rig.run(0.1, pad())
            rig.joy = pad(-stick)
            assert travel(rig, 0.4) < 2e-5 and rig.tick.faulted
    assert rig.clearance() > 0
