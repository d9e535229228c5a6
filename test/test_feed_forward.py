"""The lead on the joint reference, and the dynamics and the gains behind it."""

from dataclasses import replace

import numpy as np
import pytest
from tracking import FLAWS, drive_joints, drive_tool, reversals, spline

from caac_ros import CaacError, load_scenario
from caac_ros.control.feed_forward import FeedForward
from caac_ros.files import config_directory
from caac_ros.graph.description import describe
from caac_ros.robot.franka import franka
from caac_ros.robot.gains import joint_gains
from caac_ros.sim.trajectory_follower import TrajectoryFollower

PANDA, START = franka(), np.array([0, -0.5, 0, -2.0, 0, 1.6, 0.8])
GAINS = joint_gains(PANDA)


def pushes(measure, steps, speed=1.0, acceleration=5.0):
    """Each millisecond's lead and torque fed forward, for an arm measured at `measure(wanted)`."""
    feed_forward, rng = FeedForward(PANDA, GAINS), np.random.default_rng(0)
    led, plain, rows = TrajectoryFollower(0.0, START), TrajectoryFollower(0.0, START), []
    for step, points in zip(range(steps), reversals(START, speed, acceleration, 0.02, rng)):  # noqa: B905
        now, wanted = step * 0.02, spline(step * 0.02, 0.02, points)
        feed_forward.observe(now, measure(wanted.sample(np.array([now]))[0][0]))
        sent = feed_forward.lead(now, wanted)
        assert led.replace(now, sent) == plain.replace(now, wanted) == ""
        assert not sent.velocities[-1].any() and not sent.accelerations[-1].any()
        times = now + 0.001 * np.arange(20 if step < steps - 1 else 1500)
        rows.append(np.subtract(led.trajectory.sample(times), plain.trajectory.sample(times)))
    leads, rates, _ = np.concatenate(rows, axis=1)
    return leads, GAINS.p * leads + GAINS.d * rates, feed_forward


def test_the_lead_is_bounded_smooth_and_dies_away_even_beyond_the_robots_limits():
    leads, torques, feed_forward = pushes(lambda wanted: wanted, 60, speed=2.0, acceleration=40.0)
    assert 0.5 < (np.abs(leads) / feed_forward.largest_lead).max() <= 1.01
    assert 500 < np.abs(np.diff(torques, axis=0)).max() / 0.001 < GAINS.torque_rate == 1000


@pytest.mark.parametrize(
    "measure",
    [lambda q: START, lambda q: q + 0.02, lambda q: q * np.nan],
    ids=["blocked", "pushed aside", "not finite"],
)
def test_an_arm_that_does_not_follow_winds_nothing_up(measure):
    leads, torques, _ = pushes(measure, 100, speed=0.05, acceleration=1.0)
    assert np.abs(torques[-1]).max() < 4.0
    assert np.abs(torques).max() < 12.0
    assert (leads[-1] == leads[-200]).all()


def test_at_frankas_gains_the_tool_follows_the_plan_only_with_the_lead():
    pytest.importorskip("mujoco")
    without = drive_tool("panda_maze", FLAWS["exact"], 2, feed=False)
    assert without.errors.max() > 0.0015 and without.velocity_errors.max() > 0.01
    exact = drive_tool("panda_maze", FLAWS["exact"], 2)
    assert exact.errors.max() < 0.0005 and exact.velocity_errors.max() < 0.01
    flawed = drive_tool("panda_maze", FLAWS["heavy"], 3)
    assert flawed.errors.max() < 0.0015 and flawed.errors[100:].max() < 0.0007
    for run in (exact, flawed):
        assert (run.stops, run.arm.contacts) == (0, 0) and run.arm.torque_rate < 1000


def test_every_link_follows_reversals_of_all_joints():
    pytest.importorskip("mujoco")
    scenario = replace(load_scenario("panda_shelf"), acceleration_limit=np.full(7, 5.0))
    assert drive_joints(scenario, FLAWS["exact"], 2).errors.max() < 0.004
    assert drive_joints(scenario, FLAWS["exact"], 2, feed=False).errors.max() > 0.01


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("panda_joint3: {", "joint3: {", "panda_joint3 needs a number"),
        ("p: 250.0", "p: high", "panda_joint5 needs a number"),
        ("d: 5.0", "d: 0", "panda_joint7 needs p and d above zero"),
        ("[effort]", "[position]", "gains act only with"),
        ("gains:", "gains: [", "cannot be read"),
    ],
)
def test_gains_that_cannot_be_used_are_named(tmp_path, old, new, cause):
    text = (config_directory() / "ros" / "controller_panda.yaml").read_text()
    (path := tmp_path / "gains.yaml").write_text(text.replace("600", "900"))
    assert joint_gains(PANDA, file=path).p.tolist() == [900] * 4 + [250, 150, 50]
    path.write_text(text.replace(old, new))
    with pytest.raises(CaacError, match=cause):
        joint_gains(PANDA, file=path)


def test_only_an_arm_under_soft_gains_gets_a_lead(tmp_path, monkeypatch):
    def chosen(**arguments):
        graph = describe({"working_height": 0.05, "joy": False, **arguments})
        settings = {process.executable: process.parameters for process in graph.processes}
        return settings["cartesian_velocity_controller"], " ".join(graph.notes)

    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    for package in ("controller_manager", "joint_trajectory_controller"):
        (index / package).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    real, stiff = (
        {"backend": "franka", "attach": True},
        config_directory() / "ros/controller_mock.yaml",
    )
    settings, _ = chosen(**real, robot_type="fp3", stiffness=6)
    assert (settings["feed_forward"], settings["stiffness"]) == ("torque", 1)
    for more in ({"use_fake_hardware": True}, {"feed_forward": "none"}, {"backend": "sim"}):
        assert chosen(**real | more)[0]["feed_forward"] == "none"
    settings, notes = chosen(**real, controller_file=str(stiff))
    assert settings["feed_forward"] == "none" and "No torque is fed forward" in notes
    for more in ({"use_fake_hardware": True}, {"controller_file": str(stiff)}):
        with pytest.raises(CaacError, match="lead points|only with"):
            chosen(**real, **more, feed_forward="torque")
