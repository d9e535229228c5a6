"""How old messages are and who sent them: stamps, rival senders, pads and joint states."""

import numpy as np
import pytest
from helpers import pad
from test_pilot import DOWN_THE_CORRIDOR, Bench

from caac_ros.control.joint_states import JointStates
from caac_ros.robot.names import joint_names
from caac_ros.teleop.freshness import Freshness
from caac_ros.teleop.gamepad import beyond_dead_zone
from caac_ros.teleop.layout import COCKPIT_FRAME
from caac_ros.teleop.senders import Senders

NOW, NAMES, ANGLES = 1e5, joint_names("fr3"), np.arange(7.0)


def lateness(strict, stamp, times):
    freshness = Freshness(0.25, strict)
    return [bool(freshness.receive(NOW + t, stamp(t)) < NOW + t - 0.25) for t in times]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    "stamp",
    [lambda t: 0.0, lambda t: 7.0, lambda t: 7 + t, lambda t: 7 + t / 4, lambda t: NOW + 2 + t],
    ids=["none", "constant", "uptime", "slow simulator", "ahead"],
)
def test_a_foreign_clock_is_never_late(stamp, strict):
    assert not any(lateness(strict, stamp, np.arange(0, 20, 0.05)))


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("zero", [NOW, 7.0], ids=["our clock", "foreign"])
def test_a_queue_after_an_outage_is_late_until_it_has_drained(zero, strict):
    times = [0, 0.5, 1, 4.1, 5, 6, 7, 7.1]
    late = lateness(strict, lambda t: zero + t - 3 * (4 < t < 7), times)
    assert late == [False] * 3 + [True] * 3 + [False] * 2


def test_a_state_stays_stale_but_a_pad_s_clock_may_be_set_back():
    times = np.arange(0, 20, 0.1)
    assert all(lateness(True, lambda t: NOW + min(t, 1) - 0.5, times))
    late = lateness(False, lambda t: NOW + t - 3 * (t > 1), times)
    assert all(late[11:60]) and not any(late[62:])


@pytest.mark.parametrize(
    "numbers, rivals",
    [
        ([1, 2, 5, 90, 5000, 5001], False),
        ([700, 701, 1, 2, 3], False),
        ([700, 701, 1, 702], True),
        ([1, 2, 700, 3], True),
        ([50, 50, 51, 51], True),
        ([50, 60, 51, 61, 52, 62], True),
    ],
)
def test_senders_that_take_turns_are_rivals_and_a_restart_is_not(numbers, rivals):
    senders = Senders()
    for number in numbers:
        senders.hear(0.0, number)
    assert senders.rivals(0.1) == rivals and not senders.rivals(2.0)


def beside_an_idle_pad(bench, joy, frame, ticks=20):
    for _ in range(ticks):
        number = round(bench.now / 0.02)
        bench.pilot.gamepad.receive(bench.now, *pad(deadman=False), frame, number=number + 900)
        bench.pilot.gamepad.receive(bench.now, *joy, "joy", number=number)
        yield bench.run(None)


@pytest.mark.parametrize("frame", ["joy", "second pad", COCKPIT_FRAME])
def test_an_idle_pad_neither_clears_a_fault_nor_vouches_for_sticks(frame):
    faulted = Bench().at_speed()
    faulted.problem = "a reflex"
    faulted.run(pad(DOWN_THE_CORRIDOR), 10)
    faulted.problem = ""
    for bench in (faulted, Bench()):
        ticks = list(beside_an_idle_pad(bench, pad(DOWN_THE_CORRIDOR), frame))
        assert {tick.status for tick in ticks} == {"stopped"}
        assert ("more than one source" in ticks[-1].reason) == (frame == "joy")


@pytest.mark.parametrize("frame", ["second pad", COCKPIT_FRAME])
def test_an_idle_pad_that_can_be_told_apart_does_not_lock_the_driver_out(frame):
    bench = Bench()
    list(beside_an_idle_pad(bench, pad(), frame))
    assert not any(tick.reason for tick in beside_an_idle_pad(bench, pad((0, -1)), frame))


def test_one_source_s_press_does_not_free_another_s_held_deadman():
    bench = Bench().at_speed()
    bench.problem = "a reflex"
    bench.run(pad(DOWN_THE_CORRIDOR), 10)
    bench.problem = ""
    for deadman in (False, True, False, False):
        bench.pilot.gamepad.receive(bench.now, *pad(deadman=deadman), COCKPIT_FRAME)
        assert bench.run(pad(DOWN_THE_CORRIDOR)).status == "stopped"


def test_a_queue_of_old_joy_messages_is_not_obeyed():
    bench = Bench()
    bench.run(None)
    bench.pilot.gamepad.receive(bench.now, *pad(deadman=False), "joy", bench.now)
    bench.run(None, 160)
    for joy in [pad(deadman=False), pad(), *[pad(DOWN_THE_CORRIDOR)] * 20]:
        bench.pilot.gamepad.receive(bench.now, *joy, "joy", bench.now - 3)
        assert "silent" in bench.run(None).reason


def test_a_worn_stick_moves_nothing_and_the_dead_zone_has_no_step():
    assert not Bench().run(pad((0.05, -0.09)), 50).plan.moves
    stick = np.linspace(-1, 1, 2001)
    shaped = beyond_dead_zone(stick, 0.1)
    assert np.diff(shaped).min() >= 0 and np.diff(shaped).max() < 0.0016
    assert (shaped == stick)[np.abs(stick) > 0.31].all()


def test_a_stick_pushed_while_the_robot_is_awaited_needs_a_new_press():
    bench = Bench()
    bench.measuring = False
    bench.run(pad()), bench.run(pad(DOWN_THE_CORRIDOR))
    bench.measuring = True
    assert bench.run(pad(DOWN_THE_CORRIDOR), 5).reason == "release the deadman and press it again"


def prefixed(prefix):
    return [prefix + name for name in NAMES]


@pytest.mark.parametrize(
    "messages",
    [
        [(NAMES[::-1], ANGLES[::-1])],
        [(prefixed("left_"), ANGLES)],
        [(NAMES, ANGLES), (["fr3_finger_joint1"], [np.nan])],
        [(["fr3_finger_joint1", *NAMES], [np.nan, *ANGLES])],
        [(NAMES[:4], ANGLES[:4]), (NAMES[4:], ANGLES[4:])],
        [(NAMES, ANGLES), (NAMES, []), ([], [])],
        [(NAMES, ANGLES), (prefixed("other_"), -ANGLES)],
    ],
)
def test_joint_states_are_taken_as_drivers_publish_them(messages):
    joints = JointStates(NAMES, 0.15)
    for names, positions in messages:
        joints.receive(NOW, NOW, names, positions)
    assert joints.trusted(NOW).tolist() == ANGLES.tolist()
    joints.receive(NOW + 0.2, NOW + 0.2, ["fr3_finger_joint1"], [0.0])
    assert joints.trusted(NOW + 0.2) is None


@pytest.mark.parametrize(
    "names, positions, delay, flaw",
    [
        (joint_names("panda"), ANGLES, 0, "robot_type"),
        (prefixed("left_") + prefixed("right_"), [*ANGLES, *ANGLES], 0, "two arms"),
        (NAMES, ANGLES[:5], 0, "fewer positions"),
        (NAMES, ANGLES * np.nan, 0, "not finite"),
        (NAMES, ANGLES, 0.5, ""),
    ],
)
def test_doubtful_joint_states_are_not_trusted(names, positions, delay, flaw):
    joints = JointStates(NAMES, 0.15)
    for now in (NOW, NOW + 2):
        joints.receive(now, now - delay, names, positions)
    assert joints.trusted(now) is None and flaw in joints.flaw(now)
