"""From plans to joint trajectories and twists, without ROS."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import run_filtered, shipped_sets, variant, variant_sets

from caac_ros import CaacError, SafetyFilter, load_scenario
from caac_ros.control.joint_streamer import JointStreamer
from caac_ros.control.reach import check_reach, start_joints
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.control.twist_follower import TwistFollower
from caac_ros.filter.plan import Timeline
from caac_ros.filter.tool.planner import Planner
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import FR3, PANDA
from caac_ros.sim.point_robot import PointRobot
from caac_ros.sim.trajectory_follower import TrajectoryFollower
from caac_ros.teleop.state_watch import Measurement

PEG, HEIGHT, LEAD = Kinematics([0.01, -0.02, 0.1]), 0.05, 0.04


def hostile_plans(name, steps):
    sets = shipped_sets(name)
    run, planner = run_filtered(sets, steps=steps), Planner(SafetyFilter(sets))
    return [
        planner.plan(*step, HEIGHT) for step in zip(run.times, run.states, run.applied, strict=True)
    ]


def stream(scenario, model, plans, latencies):
    """Every millisecond's joints, as the trajectory controller commands them; and the streamer."""
    joints = start_joints(scenario, model, PEG, HEIGHT)
    streamer, follower = JointStreamer(model, PEG, 0.003), TrajectoryFollower(-1.0, joints)
    tick, now, samples = -100, -1.0, [joints[None]]

    def run_until(time):
        nonlocal tick
        ticks = np.arange(tick, max(tick, round(time * 1000)))
        samples.append(follower.trajectory.sample(ticks / 1000)[0])
        tick += len(ticks)

    for plan, latency in zip(plans, latencies, strict=False):
        now = max(plan.start - LEAD + latency, now + 0.001)
        trajectory = streamer.follow(now, plan, follower.trajectory.sample(np.array([now]))[0][0])
        if trajectory is not None:
            run_until(now + 0.002)
            assert follower.replace(now + 0.002, trajectory) == ""
            assert not trajectory.velocities[-1].any() and not trajectory.accelerations[-1].any()
    run_until(plans[-1].end + 2)
    return np.vstack(samples)[1:], streamer


def assert_within_limits(joints, model):
    assert ((model.lower < joints) & (joints < model.upper)).all()
    for order, limit in enumerate([model.velocity, model.acceleration, model.jerk], start=1):
        assert (np.abs(np.diff(joints, order, axis=0)) / 0.001**order <= limit).all(), order


def test_forward_kinematics_matches_frankas_ready_pose():
    ready = np.array([0, -1, 0, -3, 0, 2, 1]) * np.pi / 4
    assert Kinematics([0, 0, 0.1034]).pose(ready)[0] == pytest.approx([0.3069, 0, 0.4869], abs=1e-4)


@pytest.mark.parametrize("model", [PANDA, FR3], ids=["panda", "fr3"])
@pytest.mark.parametrize("name", ["panda_maze", "shelf_3d"])
def test_the_joints_follow_the_plan_within_their_limits(name, model):
    plans = hostile_plans(name, 400)
    joints, streamer = stream(
        load_scenario(name), model, plans, np.random.default_rng(0).uniform(0, 0.015, 400)
    )
    assert streamer.problem == ""
    assert_within_limits(joints, model)
    assert np.ptp(joints[:, 2]) < 1e-12, "the elbow moved"
    for plan in plans:
        position, rotation = PEG.pose(joints[round(plan.start * 1000) + 100])
        assert position == pytest.approx(plan.positions[0], abs=1e-4)
        assert rotation == pytest.approx(PEG.pose(joints[0])[1], abs=1e-6)


@pytest.mark.parametrize("lost, latest, recovers", [(0.02, 0.03, True), (0.2, 0.08, False)])
def test_late_and_lost_plans_never_break_a_joint_limit(lost, latest, recovers):
    rng = np.random.default_rng(1)
    plans = [plan for plan in hostile_plans("panda_maze", 400) if rng.random() > lost]
    latencies = np.where(rng.random(400) < 0.1, latest, 0.002)
    joints, streamer = stream(load_scenario("panda_maze"), PANDA, plans, latencies)
    assert_within_limits(joints, PANDA)
    assert (streamer.problem == "") == recovers
    assert (np.abs(PEG.pose(joints[-1])[0] - plans[-1].positions[-1]).max() < 1e-4) == recovers


@pytest.mark.parametrize(
    "start, push, reason",
    [([0.77, 0], 1, "near a singularity"), ([0.5, 0], -1, "joint 4 is near its position limit")],
)
def test_it_stops_short_of_trouble_and_says_why(start, push, reason):
    model = replace(PANDA, lower=np.where(np.arange(7) == 3, -2.6, PANDA.lower))
    table = {"box": {"min": [0.1, -0.1], "max": [0.9, 0.1]}}
    sets = variant_sets(workspace=table, obstacles=[], start=start, acceleration_limit=0.1)
    safety_filter, state, plans = SafetyFilter(sets), sets.scenario.start_state, []
    for step in range(120):
        u = safety_filter.step(state, [push, 0]).u
        plans.append(Planner(safety_filter).plan(step * 0.02, state, u, HEIGHT))
        state = sets.scenario.system.advance(state, u)
    joints, streamer = stream(sets.scenario, model, plans, [0.002] * 120)
    assert reason in streamer.problem
    assert_within_limits(joints, model)
    here = np.append(PEG.pose(joints[-1])[0][:2], [0, 0])
    assert (
        streamer.follow(
            9.96, Planner(safety_filter).plan(10.0, here, np.zeros(2), HEIGHT), joints[-1]
        )
        is None
    )
    back = Planner(safety_filter).plan(10.02, here, np.array([-0.1 * push, 0]), HEIGHT)
    assert streamer.follow(9.98, back, joints[-1]) is not None


def test_a_plan_that_starts_elsewhere_is_refused():
    plan, streamer = hostile_plans("panda_maze", 1)[0], JointStreamer(PANDA, PEG, 0.003)
    joints = start_joints(load_scenario("panda_maze"), PANDA, PEG, HEIGHT)
    assert (
        streamer.follow(-LEAD, replace(plan, positions=plan.positions + [0, 0, 0.1]), joints)
        is None
    )
    assert "100.0 mm" in streamer.problem and "tool_offset" in streamer.problem


def test_a_scenario_in_millimetres_is_out_of_reach():
    millimetres = {"box": {"min": [567, -32], "max": [695, 160]}}
    with pytest.raises(CaacError, match="workspace: .*metres, not millimetres"):
        check_reach(variant(workspace=millimetres, start=[679, 141]), PEG, HEIGHT)
    with pytest.raises(CaacError, match="tracking_error: missing"):
        check_reach(variant(tracking_error=None), PEG, HEIGHT)


def test_the_trajectory_controllers_rules():
    follower, still = TrajectoryFollower(0.0, np.zeros(1)), np.zeros((2, 1))
    move = JointTrajectory(np.array([2.0, 3.0]), np.array([[1.0], [2.0]]), still, still)
    assert "past" in follower.replace(4.0, move)
    assert "rest" in follower.replace(1.0, replace(move, velocities=still + 1))
    assert follower.replace(1.0, move) == ""
    assert follower.trajectory.sample(np.array([1, 1.5, 2.5, 9]))[0].ravel().tolist() == [
        0,
        0.5,
        1.5,
        2,
    ]


def follow_by_twist(plans, sense, drift=0.0):
    follower, waiting = TwistFollower(8.0, 0.025, 0.003, 0.15), list(plans)
    robot, timeline, errors = PointRobot(plans[0].positions[0], -LEAD, 0.012, 0.008), Timeline(), []
    for now in np.arange(-LEAD, plans[-1].end + 2, 0.01):
        while waiting and waiting[0].start - LEAD <= now + 1e-9:
            timeline.add(waiting[0])
            follower.follow(waiting.pop(0))
        robot.advance(now)
        follower.measure(now, Measurement(now, sense(now, robot.position.copy())))
        robot.command(now, follower.velocity(now) + drift * bool(waiting))
        errors.append(np.linalg.norm(robot.position - timeline.sample(now)[0]))
    assert not follower.velocity(now + 0.01).any()
    return max(errors)


def test_the_twist_closes_the_position_loop():
    plans = hostile_plans("panda_maze", 300)
    assert follow_by_twist(plans, lambda now, position: position, drift=0.002) < 0.001
    assert follow_by_twist(plans, lambda now, position: position * np.nan, drift=0.002) > 0.01


def test_the_twist_does_not_chase_a_frozen_sensor():
    first = hostile_plans("panda_maze", 1)[0]
    resting = replace(
        first,
        positions=first.positions[:1].repeat(2, 0),
        velocities=np.zeros((2, 3)),
        accelerations=np.zeros((2, 3)),
    )
    plans = [replace(resting, start=0.02 * step) for step in range(200)]
    assert follow_by_twist(plans, lambda now, position: first.positions[0] + 0.001) < 0.0005
