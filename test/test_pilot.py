"""What the safety_filter node decides, without ROS, on a clock of the test's own."""

import numpy as np
import pytest
from helpers import pad, shipped_sets

from caac_ros import SafetyFilter
from caac_ros.filter.plan import Timeline
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import COCKPIT_FRAME, load_layout
from caac_ros.teleop.pilot import Pilot, Settings
from caac_ros.teleop.state_watch import Measurement

DOWN_THE_CORRIDOR = (0, -1)


class Bench:
    """A robot that follows the plans exactly, `offset` aside."""

    def __init__(self, name="panda_maze", viewpoint=0.0, **settings):
        sets = shipped_sets(name)
        self.scenario = sets.scenario
        gamepad = Gamepad(load_layout("game_controller"), sets.scenario.dimension, viewpoint, 0.25)
        self.pilot = Pilot(SafetyFilter(sets), gamepad, Settings(**settings))
        self.now, self.offset, self.problem, self.measuring = 100.0, np.zeros(3), "", True
        self.position, self.plans = np.append(sets.scenario.start, 0.05)[:3], Timeline()

    def run(self, joy, ticks=1, frame="joy"):
        for _ in range(ticks):
            self.now += self.scenario.dt
            if self.plans.newest:
                self.position = self.plans.sample(self.now)[0]
            if joy is not None:
                self.pilot.gamepad.receive(self.now, *joy, frame)
            if self.measuring:
                self.pilot.measure(
                    self.now, Measurement(self.now, self.position + self.offset, self.problem)
                )
            self.tick = self.pilot.tick(self.now)
            if self.tick.plan and self.tick.plan.moves:
                self.plans.add(self.tick.plan)
        return self.tick

    def at_speed(self):
        self.run(pad())
        assert self.run(pad(DOWN_THE_CORRIDOR), 10).plan.velocities[0, 1] == pytest.approx(-0.04)
        return self


def test_nothing_moves_until_the_sticks_have_been_seen_at_rest():
    bench = Bench()
    tick = bench.run(pad((1, 1)), 20)
    assert "at rest" in tick.reason and not tick.plan.moves
    bench.at_speed()


@pytest.mark.parametrize(
    "joy, reason",
    [
        (pad(DOWN_THE_CORRIDOR, deadman=False), "deadman button is released"),
        (None, "silent"),
        (([0.0, 0.0], [1] * 15), "too short"),
        (([0.0] * 6, [1] * 4), "too short"),
        (pad((np.nan, -1)), "non-finite"),
    ],
)
def test_a_gamepad_fault_brakes_to_rest(joy, reason):
    tick = Bench().at_speed().run(joy, 20)
    assert tick.status == "stopped" and reason in tick.reason
    assert not tick.plan.moves and not tick.applied.any()


@pytest.mark.parametrize(
    "attribute, value, reason",
    [
        ("measuring", False, "stale"),
        ("offset", np.array([np.nan, 0, 0]), "not finite"),
        ("offset", np.array([0, 0.0031, 0]), "tracking_error"),
        ("offset", np.array([0, 0, 0.0031]), "tracking_error"),
        ("offset", np.array([1e9, 0, 0]), "tracking_error"),
        ("problem", "the robot stopped on a reflex", "reflex"),
    ],
)
def test_a_state_fault_latches_until_the_deadman_is_pressed_again(attribute, value, reason):
    bench = Bench().at_speed()
    sound = getattr(bench, attribute)
    setattr(bench, attribute, value)
    tick = bench.run(pad(DOWN_THE_CORRIDOR), 12)
    assert tick.faulted and reason in tick.reason and not tick.plan.moves
    setattr(bench, attribute, sound)
    tick = bench.run(pad(DOWN_THE_CORRIDOR), 50)
    assert reason in tick.reason and not tick.plan.moves
    bench.run(pad(deadman=False))
    bench.at_speed()


def test_pressing_again_during_the_fault_does_not_count():
    bench = Bench().at_speed()
    bench.measuring = False
    bench.run(pad(), 20), bench.run(pad(deadman=False)), bench.run(pad())
    bench.measuring = True
    assert bench.run(pad(DOWN_THE_CORRIDOR), 20).status == "stopped"


def test_the_operator_is_told_all_that_is_missing():
    bench = Bench(working_height=0.1, require_arming=True)
    bench.measuring = False
    assert bench.run(None).reason.count("waiting for") == 2
    bench.measuring, bench.offset = True, np.array([-0.03, 0, 0])
    tick = bench.run(pad(arm=True), 3)
    assert all(
        part in tick.reason for part in ("outside the safe set", "working height", "not armed")
    )
    bench.offset = np.array([0, 0, 0.05])
    tick = bench.run(pad(), 3)
    assert (tick.reason, tick.plan) == ("not armed: press the arm button", None)
    bench.run(pad(arm=True))
    assert bench.run(pad(DOWN_THE_CORRIDOR)).plan.moves


def test_it_waits_for_the_controller_and_stops_when_that_refuses():
    bench = Bench(require_controller=True)
    assert bench.run(pad(), 3).reason == "waiting for the controller"
    bench.pilot.controller.report(bench.now, "", refuses=False)
    bench.at_speed().pilot.controller.report(bench.now, "near a singularity", refuses=True)
    tick = bench.run(pad(DOWN_THE_CORRIDOR), 10)
    assert tick.faulted and "singularity" in tick.reason and not tick.plan.moves


def test_in_velocity_mode_letting_go_stops():
    coasting, stopping = Bench().at_speed(), Bench(input_mode="velocity").at_speed()
    assert coasting.run(pad(), 10).plan.velocities[0, 1] < -0.039
    assert np.abs(stopping.run(pad(), 10).plan.velocities).max() < 1e-12
    assert stopping.run(pad((0, -0.5)), 10).plan.velocities[0, 1] == pytest.approx(-0.02)


@pytest.mark.parametrize("viewpoint, away", [(0, [1, 0]), (90, [0, 1]), (180, [-1, 0])])
def test_up_on_the_stick_is_away_from_the_operator(viewpoint, away):
    bench = Bench(viewpoint=viewpoint)
    bench.run(pad())
    assert bench.run(pad((1, 0))).user.tolist() == away


def test_the_left_stick_lifts_the_tool_in_three_dimensions():
    bench = Bench("shelf_3d")
    bench.run(pad())
    assert bench.run(pad((0, 0, 1)), 10).plan.velocities[0] == pytest.approx([0, 0, 0.07])


def test_the_plan_slows_before_the_tracking_bound_is_broken():
    bench = Bench().at_speed()
    bench.offset = np.array([0, 0.0025, 0])
    tick = bench.run(pad(DOWN_THE_CORRIDOR), 10)
    assert "falling behind" in tick.reason and not tick.faulted
    assert -0.02 < tick.plan.velocities[0, 1] < 0


def test_speed_scale_caps_the_speed():
    bench = Bench(speed_scale=0.25)
    bench.run(pad())
    assert bench.run(pad(DOWN_THE_CORRIDOR), 10).plan.velocities[0, 1] == pytest.approx(-0.01)


def test_after_a_freeze_it_goes_on_from_where_the_last_plan_stopped():
    bench = Bench().at_speed()
    stop = bench.tick.plan.positions[-1]
    bench.now += 1.0
    plan = bench.run(pad(DOWN_THE_CORRIDOR)).plan
    assert plan.positions[0].tolist() == stop.tolist() and not plan.velocities[0].any()


def test_a_clock_that_jumps_back_is_a_fault():
    bench = Bench().at_speed()
    bench.now -= 50
    bench.plans.clear()
    tick = bench.run(pad(DOWN_THE_CORRIDOR), 5)
    assert "clock jumped back" in tick.reason and not tick.plan.moves


def test_an_idle_pad_does_not_fight_the_cockpit():
    bench = Bench()
    bench.run(pad(), frame=COCKPIT_FRAME)
    for _ in range(5):
        bench.pilot.gamepad.receive(bench.now, *pad(DOWN_THE_CORRIDOR), COCKPIT_FRAME)
        assert bench.run(pad(deadman=False)).user.tolist() == [0, -1]


def test_the_measurement_moves_the_state_by_at_most_the_disturbance():
    bench, rng = Bench("panda_maze_10hz"), np.random.default_rng(0)
    sets, jumps = shipped_sets("panda_maze_10hz"), []
    previous = bench.run(pad()).plan
    for _ in range(300):
        bench.offset = rng.uniform(-0.001, 0.001, 3)
        tick = bench.run(pad(rng.uniform(-1, 1, 2)))
        assert tick.status != "stopped"
        assert sets.contains(np.append(tick.plan.positions[0, :2], tick.plan.velocities[0, :2]))
        jumps.append(np.abs(tick.plan.positions[0] - previous.positions[1]).max())
        previous = tick.plan
    assert 0 < max(jumps) <= 0.003
