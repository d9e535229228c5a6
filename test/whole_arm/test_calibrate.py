"""`caac calibrate` on a whole arm's log."""

from dataclasses import replace

import numpy as np
import pytest
import small_robot
import yaml
from helpers import variant

from caac_ros.run_log import Run

pytest.importorskip("matplotlib")


def reversing(scenario):
    """Four seconds to and fro at 1 rad/s and 5 rad/s^2, a second at rest, and then guided away.

    The error is 4 mm in motion, and 1 mm at rest.
    """
    u = np.zeros((400, 3))
    u[:200] = np.tile(np.repeat([5.0, -5.0, -5.0, 5.0], 10), 5)[:, None]
    dq = (np.cumsum(u, axis=0) - u) * scenario.dt
    times, tracking = 100 + scenario.dt * np.arange(400), np.zeros((400, 4))
    tracking[:, 2] = np.repeat([0.004, 0.001, 0.3], [200, 60, 140])
    states = np.hstack([np.cumsum(dq, axis=0) * scenario.dt, dq])
    return Run(
        scenario, times, states, u, u, np.full(400, "passed"), tracking, times, np.full(400, "")
    )


@pytest.fixture
def run(tmp_path):
    return reversing(small_robot.load(tmp_path, clearance=0.02))


def test_a_known_error_gives_the_clearance_or_the_limits(caac, run, tmp_path):
    run.save("run.csv")
    keys = {"clearance": 0.008, "velocity_limit": 1.0, "acceleration_limit": 5.0}
    assert yaml.safe_load(output := caac("calibrate run.csv")) == keys
    assert "record again" not in output
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
    # 2.5 mm is half way from the error at rest to the worst.
    keys = {"clearance": 0.005, "velocity_limit": 0.5, "acceleration_limit": 2.5}
    assert yaml.safe_load(caac("calibrate run.csv --clearance 0.005")) == keys
    assert "needs 0.0023 or more" in caac("calibrate run.csv --clearance 0.002", 1)


def test_a_gentle_recording_vouches_for_less(caac, run):
    u = np.sin(np.arange(400) * 2 * np.pi / 40)[:, None] * [5.0, 5.0, 2.0]
    replace(run, applied=u, states=run.states * [1, 1, 1, 1, 1, 0.4]).save("run.csv")
    keys = yaml.safe_load(caac("calibrate run.csv"))
    assert keys["velocity_limit"] == [1.0, 1.0, 0.4]
    assert 1 < keys["acceleration_limit"][0] < 2.5


def test_a_recording_in_which_the_arm_was_slowed_says_so(caac, run):
    replace(run, scenario=replace(run.scenario, clearance=0.005)).save("run.csv")
    output = caac("calibrate run.csv")
    assert "record again" in output and "--clearance 0.005" in output


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda run: {"tracking": None}, "", "has no measurements"),
        (lambda run: {"states": 0 * run.states}, "", "a few seconds of motion"),
        (lambda run: {"states": run.states * [1, 1, 1, 1, 1, 0]}, "", "elbow hardly moved"),
        (lambda run: {"times": run.times % 104}, "", "the clock jumps back"),
        (lambda run: {"states": run.states + 0.1}, "--clearance 0.005", "never rested"),
        (lambda run: {}, "--clearance nan", "--clearance: must be"),
        (lambda run: {}, "--scenario panda_maze", "--scenario: is for a tool point"),
    ],
)
def test_what_cannot_be_calibrated_is_named(caac, run, change, flags, message):
    replace(run, **change(run)).save("run.csv")
    assert message in caac(f"calibrate run.csv {flags}", 1)


def test_a_flawed_arm_keeps_to_what_is_recommended_for_it(caac):
    """In MuJoCo, and under other input than it was calibrated with."""
    pytest.importorskip("mujoco")
    from arm_pipeline import Pipeline, scripted

    from caac_ros.sim.mujoco_arm import MujocoArm
    from caac_ros.sim.mujoco_world import Flaws
    from caac_ros.sim.stage import arm_stage

    def worst_error(seed, log="", **keys):
        scenario = variant("panda_bin", obstacles=[], **keys)
        arm = MujocoArm(arm_stage(scenario), 0.0, stiffness=3.0, flaws=Flaws(0.5, 0.1, 1.2))
        pipeline = Pipeline(scenario, arm, log=log)
        pipeline.run(4.0, scripted(scenario, "hostile", seed))
        pipeline.run(1.5)
        assert pipeline.steering.pace.share == 1
        return max(pipeline.errors)

    assert worst_error(0, "run.csv", clearance=0.1) > 0.01
    assert worst_error(1, **yaml.safe_load(caac("calibrate run.csv --clearance 0.01"))) < 0.005
