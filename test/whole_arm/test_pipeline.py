"""The whole arm's pilot and controller in one process, on the built-in simulator and MuJoCo."""

from functools import cache

import numpy as np
import pytest
import small_robot
from arm_pipeline import PERIOD, Pipeline, scripted
from helpers import variant
from hostile_arm import mujoco, without_filter
from scipy.spatial.transform import Rotation

from caac_ros.graph.description import describe
from caac_ros.robot.gains import joint_gains
from caac_ros.run_log import load_run
from caac_ros.sim.ideal_arm import IdealArm
from caac_ros.sim.stage import arm_stage
from caac_ros.teleop.arm.recorder import LATE
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.steering import Settings
from caac_ros.teleop.wishes import Joints, Pose, Twist
from caac_ros.verify.arm.judge import ArmJudge

shelf = cache(lambda **changes: variant("panda_shelf", **changes))
PAD = load_layout("game_controller")
LEFT = Twist(np.array([0, 0.2, 0, 0, 0, 0.0]))


def ideal(log="", **settings):
    arm = IdealArm(arm_stage(shelf()), 1000.0)
    return Pipeline(shelf(), arm, settings=Settings(**settings), log=log)


def stream(pipeline, seconds, command):
    pipeline.run(seconds, lambda state: command)
    return pipeline.tick


def pad(pipeline, seconds, stick=(), *buttons):
    message = PAD.message(stick, buttons)
    pipeline.run(seconds, lambda _: pipeline.pilot.gamepad.receive(pipeline.now, *message, "joy"))
    return pipeline.tick


def tool(pipeline):
    return pipeline.scenario.robot.tool_pose(pipeline.arm.joints)


def moved(pipeline, stick, *buttons):
    """The tool's shift and turn in the base's frame, for a second of this stick."""
    pad(pipeline, 0.1)
    before = tool(pipeline)
    pad(pipeline, 1.0, stick, "deadman", *buttons), pad(pipeline, 0.4)
    after = tool(pipeline)
    turn = Rotation.from_matrix(after[:3, :3] @ before[:3, :3].T).as_rotvec()
    return np.append(after[:3, 3] - before[:3, 3], turn)


def test_late_plans_leave_the_command_within_the_scenario_and_the_log_true(tmp_path):
    pipeline, rng, scenario = ideal(tmp_path / "run.csv"), np.random.default_rng(0), shelf()
    source, samples = scripted(scenario, "hostile", 3), []
    for _ in range(700):
        pipeline.plan_delay = rng.choice([0.01, 0.05], p=[0.96, 0.04])
        pipeline.filter_runs = rng.random() > 0.03
        pipeline.run(PERIOD, source)
        samples.append(pipeline.arm.follower.trajectory.sample(pipeline.now + np.arange(4) / 400))
    pipeline.recorder.close()
    q, dq, ddq = np.concatenate(samples, axis=1)
    assert np.abs(dq).max() <= 1 + 1e-9 and np.abs(ddq).max() <= 5 + 1e-6
    assert np.abs(np.diff(q, axis=0)).max() <= 1 / 400 + 1e-9  # No trajectory jumps from the last.
    gap = ArmJudge(scenario).review(np.hstack([q, 0 * q])[::4], 0 * q[::4]).to_obstacles.gap
    assert scenario.clearance <= gap < scenario.clearance + 0.005
    run = load_run(tmp_path / "run.csv")
    assert (run.limits == LATE).sum() > 10 and not pipeline.stops
    assert not ArmJudge(scenario).broken_limits(run.states, run.applied)
    assert np.diff(run.times) == pytest.approx(scenario.dt)
    times, past = 1000 + PERIOD + np.arange(len(q)) / 400, run.times < pipeline.now
    commanded = np.array([np.interp(run.times[past], times, joint) for joint in q.T]).T
    assert np.abs(commanded - run.states[past, :7]).max() < 1e-4  # a h^2 / 24


def test_the_log_holds_the_asked_and_the_applied_twist(tmp_path):
    pipeline, down = ideal(tmp_path / "run.csv"), np.array([0, 0, -0.3, 0, 0, 0])
    stream(pipeline, 2.5, Twist(down))
    pipeline.recorder.close()
    load_run(tmp_path / "run.csv").save(tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text() == (tmp_path / "run.csv").read_text()
    run = load_run(tmp_path / "run.csv")
    source, asked, applied, gripper = run.commands
    assert set(source) == {"twist"} and (asked == down).all() and (gripper == 0.08).all()
    assert applied[30] == pytest.approx(down, abs=0.01)
    assert "table" in run.limits[120] and abs(applied[120, 2]) < 0.02


@pytest.mark.parametrize("axis", range(6))
def test_each_of_the_pads_six_axes_moves_the_tool_along_itself(axis):
    expected = np.eye(6)[axis] * [0.06, 0.06, 0.06, 0.2, 0.2, 0.2]
    assert moved(ideal(), np.eye(6)[axis], "precision") == pytest.approx(expected, abs=0.004)


def test_the_frame_button_turns_the_stick_with_the_tool():
    pipeline = ideal(tool_speed=0.1)
    pad(pipeline, 0.1), pad(pipeline, 0.1, (), "frame")
    assert moved(pipeline, (0, 0, 1)) == pytest.approx([0, 0, -0.1, 0, 0, 0], abs=0.004)


def test_home_returns_to_the_start_only_while_it_is_held():
    pipeline = ideal()
    moved(pipeline, (0, -1, 0, 0, 0, 1))
    moved(pipeline, (), "home")
    assert np.abs(pipeline.arm.joints - shelf().start).max() > 0.05
    pad(pipeline, 3.0, (), "deadman", "home")
    assert pipeline.arm.joints == pytest.approx(shelf().start, abs=1e-3)


def test_the_gripper_button_needs_the_deadman():
    pipeline = ideal()
    pad(pipeline, 0.1), pad(pipeline, 0.6, (), "gripper")
    assert pipeline.arm.opening == 1
    pad(pipeline, 0.1, (), "deadman"), pad(pipeline, 0.6, (), "deadman", "gripper")
    assert pipeline.arm.opening == 0


def test_a_far_target_is_approached_at_tool_speed():
    pipeline, places = ideal(tool_speed=0.2), []
    for _ in range(30):
        stream(pipeline, 0.1, Pose(np.array([0.35, -0.3, 0.35, 1, 0, 0, 0])))
        places.append(tool(pipeline)[:3, 3])
    speeds = np.linalg.norm(np.diff(places[:10], axis=0), axis=1) / 0.1
    assert speeds.max() == pytest.approx(0.2, abs=0.005)
    assert places[-1] == pytest.approx([0.35, -0.3, 0.35], abs=1e-4)


@pytest.mark.parametrize(
    "good, bad, cause",
    [
        (LEFT, Twist(np.full(6, np.nan)), "the twist command is not finite"),
        (LEFT, Twist(LEFT.values, "camera"), "unknown frame 'camera'"),
        (LEFT, None, "the twist stream has stopped"),
        (Joints({"panda_joint1": 1}), Joints({"elbow": 1}), "unknown joint 'elbow'"),
        (Pose(np.array([0.3, 0.3, 0.5, 1, 0, 0, 0])), Pose(np.zeros(7)), "quaternion is zero"),
    ],
)
def test_a_bad_or_ended_stream_stops_the_arm_with_the_cause(good, bad, cause):
    pipeline = ideal()
    assert stream(pipeline, 0.3, good).plan.moves
    assert cause in stream(pipeline, 0.7, bad).reason and not pipeline.arm.joint_velocities.any()
    assert stream(pipeline, 0.6, good).plan.moves


def test_on_hardware_a_stream_needs_arming_and_needs_it_again_after_a_bad_command():
    pipeline = ideal(require_arming=True)
    assert "not armed" in stream(pipeline, 0.2, LEFT).reason
    assert (pipeline.arm.joints == shelf().start).all()
    pad(pipeline, 0.04), pad(pipeline, 0.04, (), "arm")
    assert stream(pipeline, 0.2, LEFT).plan.moves
    stream(pipeline, 0.04, Twist(np.full(6, np.inf)))
    assert "not armed" in stream(pipeline, 1.0, LEFT).reason and not pipeline.tick.plan.moves


def test_the_deadman_takes_the_arm_from_a_stream_and_does_not_hand_it_back():
    pipeline = ideal()
    pad(pipeline, 0.04)
    assert stream(pipeline, 0.2, LEFT).source == "twist"
    assert pad(pipeline, 0.04, (), "deadman").source == "gamepad"
    pad(pipeline, 0.04)
    assert "start it again" in stream(pipeline, 0.6, LEFT).reason and not pipeline.tick.plan.moves
    stream(pipeline, 0.3, None)
    assert stream(pipeline, 0.1, LEFT).plan.moves


def test_an_arm_that_leaves_its_plan_is_stopped():
    pipeline = ideal()
    pipeline.arm.follower.replace = lambda now, trajectory: ""
    assert stream(pipeline, 0.6, LEFT).faulted and not pipeline.tick.plan.moves


@pytest.mark.parametrize("clearance", [0.01, 0.005])
def test_hostile_input_in_mujoco_touches_nothing(clearance):
    pytest.importorskip("mujoco")
    scenario = shelf(clearance=clearance)
    pipeline = Pipeline(scenario, arm := mujoco(scenario), joint_gains(scenario.robot))
    pipeline.run(8, scripted(scenario, "hostile", 0))
    assert not arm.contacts and not pipeline.stops and 0 < max(pipeline.errors) < clearance


def test_any_urdf_is_followed_in_mujoco_though_its_light_joints_have_friction(tmp_path):
    pytest.importorskip("mujoco")
    text = small_robot.urdf().replace("<limit", '<dynamics friction="1" damping="2"/><limit')
    scenario = small_robot.load(tmp_path, text)
    pipeline = Pipeline(scenario, arm := mujoco(scenario), joint_gains(scenario.robot))
    stream(pipeline, 1.5, Joints({"elbow": 0.8, "lift": 0.1}))
    assert not pipeline.stops and arm.joints == pytest.approx([0.1, 0, 0.8], abs=0.005)


def test_without_the_filter_the_same_input_makes_contact():
    pytest.importorskip("mujoco")
    without_filter(shelf(), arm := mujoco(shelf()), 8, seed=0)
    assert arm.contacts


def test_an_arm_that_falls_behind_is_slowed_before_it_must_be_stopped():
    pytest.importorskip("mujoco")
    pipeline = Pipeline(shelf(), mujoco(shelf()))  # with no feed-forward
    for way in (1, -1, 1, -1):
        stream(pipeline, 0.5, Joints({"panda_joint1": way}))
    assert pipeline.steering.pace.share < 0.9 and not pipeline.stops
    assert "slowed" in stream(pipeline, 0.1, Joints({"panda_joint1": 1})).reason


@pytest.mark.parametrize(
    "arguments, share",
    [({}, None), ({"backend": "mujoco"}, 0.7), ({"backend": "mujoco", "acceleration_scale": 1}, 1)],
)
def test_only_a_soft_arm_gets_less_acceleration_than_the_scenario_allows(arguments, share):
    pytest.importorskip("mujoco")
    graph = describe({"scenario": "panda_shelf", **arguments})
    assert graph.processes[0].parameters.get("acceleration_scale") == pytest.approx(share, abs=0.02)
