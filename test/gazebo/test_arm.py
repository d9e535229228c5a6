"""Arms in Gazebo Harmonic itself, without ROS."""

import os
import signal
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from harmonic import HARMONIC, gz_on_the_path  # noqa: F401

from caac_ros import load_scenario
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.errors import CaacError
from caac_ros.geometry.poses import pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.robot.description import Pair
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import joint_gains
from caac_ros.robot.gripper import Gripper
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.model import RobotModel
from caac_ros.robot.urdf import read_urdf
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.gazebo.arm import GazeboArm
from caac_ros.sim.gazebo.world import solid_stage
from caac_ros.sim.stage import Stage, arm_stage

pytestmark = pytest.mark.gazebo
NEAR_THE_TABLE = [0, 0.4, 0, -2.5, 0, 2.9, 0.785]
# Names that SDF reserves or cannot share, links with no mass, and every kind of joint.
ODD_ROBOT = """<robot name="odd robot"><link name="world"/>
  <link name="turn"><collision><geometry><cylinder radius=".03" length=".1"/></geometry></collision>
    <inertial><mass value="1"/><inertia ixx=".01" iyy=".01" izz=".05" ixy="0" ixz="0" iyz="0"/>
    </inertial></link>
  <link name="a::b"/>
  <link name="__tip__"><collision><geometry><sphere radius=".02"/></geometry></collision>
    <inertial><mass value=".5"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial></link>
  <link name="spare"><inertial><origin xyz="0 .02 0"/><mass value=".001"/>
    <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="twin"/>
  <joint name="turn" type="continuous"><parent link="world"/><child link="turn"/>
    <axis xyz="0 0 1"/><origin xyz="0 0 .2"/></joint>
  <joint name="mount" type="revolute"><parent link="turn"/><child link="a::b"/>
    <origin xyz=".1 0 0" rpy="0 1.5707963267948966 0"/>
    <limit lower="-1" upper="1" effort="9" velocity="1"/></joint>
  <joint name="slide 1" type="prismatic"><parent link="a::b"/><child link="__tip__"/>
    <axis xyz="0 .6 .8"/><limit lower=".05" upper=".4" effort="0" velocity="1"/></joint>
  <joint name="lead" type="revolute"><parent link="__tip__"/><child link="spare"/>
    <limit lower="0" upper="1" effort="1" velocity="9"/></joint>
  <joint name="follow" type="revolute"><parent link="__tip__"/><child link="twin"/>
    <limit lower="-1" upper="0" effort="1" velocity="9"/><mimic joint="lead" multiplier="-1"/>
  </joint></robot>"""


@pytest.fixture(scope="module")
def shelf():
    with closing(GazeboArm(arm_stage(load_scenario("panda_shelf")), 0.0)) as arm:
        yield arm


@pytest.fixture
def arm(shelf):
    """One Gazebo for many tests, each of which leaves the arm clear of everything."""
    move(shelf, load_scenario("panda_shelf").start)
    shelf.command_gripper(1)
    wait(shelf, 0.6)
    shelf.touched.clear()
    return shelf


def wait(arm, duration):
    """In slices, since contacts are heard an answer or so late."""
    for _ in range(round(duration / 0.02)):
        arm.advance(arm.time + 0.02)


def head_for(arm, joints, duration):
    here, still = arm.follower.trajectory.positions[-1], np.zeros((2, len(joints)))
    way = JointTrajectory(
        arm.time + np.array([0, duration]), np.array([here, joints]), still, still
    )
    assert not arm.follower.replace(arm.time, way)


def move(arm, joints, duration=1.0):
    head_for(arm, joints, duration)
    wait(arm, duration + 0.4)


def ball(centre, radius=0.03, **details):
    return Obstacle("ball", (Solid("sphere", np.array([radius]), pose_from(centre)),), **details)


def test_the_engine_puts_the_tool_where_the_model_does(arm):
    move(arm, arm.joints + [0.3, -0.2, 0.2, 0.3, -0.4, 0.3, 0.5])
    assert arm.tool_pose()[0] == pytest.approx(arm.robot.tool_pose(arm.joints)[:3, 3], abs=1e-6)
    assert arm.joints == pytest.approx(arm.follower.trajectory.positions[-1], abs=5e-3)
    assert not arm.touched
    assert not arm.unsensed


def test_it_lags_as_the_robot_s_gains_and_inertia_make_it(arm):
    """Against an integration of our own. With no motors, the lag is off by over a tenth."""
    dynamics, gains = Dynamics(arm.robot), joint_gains(arm.robot)
    q, dq, step = arm.joints, np.zeros(7), 0.001
    head_for(arm, q + 0.25, 0.5)
    wanted, speeds, _ = arm.follower.trajectory.sample(arm.time + step * np.arange(500))
    lags, measured = [], []
    for k in range(500):
        if k % 20 == 0:
            lags.append(wanted[k] - q)
            measured.append(wanted[k] - arm.joints)
            wait(arm, 0.02)
        torque = gains.p * (wanted[k] - q) + gains.d * (speeds[k] - dq)
        torque -= dynamics.friction * np.tanh(dq / 0.005) + dynamics.torques(q, dq, 0 * dq)
        gain = np.linalg.solve(dynamics.mass_matrix(q), torque)
        q, dq = q + step * dq + step**2 / 2 * gain, dq + step * gain
    largest = np.abs(lags).max(axis=0)
    assert largest.min() > 0.003
    assert (np.abs(np.subtract(lags, measured)).max(axis=0) < 0.1 * largest).all()


def test_every_link_feels_an_obstacle_that_is_set_moved_and_removed(arm):
    links = [link for link in arm.robot.description.links.values() if link.collisions]
    for link in links[1:]:
        mesh = link.collisions[0].placed(
            arm.robot.link_poses(arm.joints, arm.other_joints)[link.name]
        )
        corners = mesh.mesh().vertices
        outermost = corners[np.abs(corners[:, 1]).argmax()]
        arm.set_obstacle(ball(outermost + [0, np.sign(outermost[1]) * 0.004, 0], 0.005))
        wait(arm, 0.1)
        assert arm.touched[Pair((link.name, "ball"))], link.name
        arm.set_obstacle(ball([0, 0, 2], 0.005))
        wait(arm, 0.3)
    arm.set_obstacle(ball(arm.tool_pose()[0] + [0, 0.04, -0.037]))
    wait(arm, 0.1)
    arm.remove_obstacle("ball")
    wait(arm, 0.5)
    before = arm.contacts
    move(arm, arm.joints + [0, 0.1, 0, 0, 0, 0, 0])
    assert arm.contacts == before
    with pytest.raises(CaacError, match="no obstacle named 'ball'"):
        arm.remove_obstacle("ball")


def test_the_table_stops_the_arm_and_each_step_counts_once(arm):
    move(arm, NEAR_THE_TABLE, 1.5)
    assert not arm.touched
    move(arm, arm.joints + [0, 0.2, 0, 0, 0, 0, 0])
    assert arm.touched.keys() == {Pair(("table", finger)) for finger in arm.robot.fingers()}
    assert arm.tool_pose()[0][2] > 0
    before = arm.contacts
    wait(arm, 1.0)
    assert 250 < arm.contacts - before < 600


def test_links_collide_with_each_other(arm):
    move(arm, [0, -0.785, 0, -3.0, 0, 0.3, 0.785], 1.5)
    assert any(pair <= arm.robot.description.links.keys() for pair in arm.touched)


def test_fingers_close_through_what_they_may_touch_and_no_other(arm):
    arm.set_obstacle(ball(arm.tool_pose()[0], 0.015, may_touch=("fingers",)))
    arm.command_gripper(0.02)
    wait(arm, 1.0)
    assert list(arm.other_joints.values()) == pytest.approx([0.01, 0.01], abs=1e-4)
    assert not arm.touched
    arm.command_gripper(1)
    wait(arm, 1.0)
    arm.set_obstacle(ball(arm.tool_pose()[0], 0.015))
    arm.command_gripper(0.02)
    wait(arm, 1.0)
    assert arm.touched.keys() == {Pair(("ball", finger)) for finger in arm.robot.fingers()}
    arm.remove_obstacle("ball")
    with pytest.raises(CaacError, match="0 m or more"):
        arm.command_gripper(float("nan"))


def test_what_the_arm_takes_up_in_motion_rides_along_and_collides(arm):
    head_for(arm, NEAR_THE_TABLE, 1.5)
    wait(arm, 0.6)
    server = arm._server
    arm.set_obstacle(ball([0, 0, 0.06], attached_to=arm.robot.tool))
    wait(arm, 0.1)
    assert not arm.touched
    wait(arm, 1.2)
    assert arm.touched.keys() == {Pair(("ball", "table"))}
    arm.remove_obstacle("ball")
    assert arm._server is server  # A restart would close the user's window.


def test_what_it_stood_on_counts_only_once_it_has_been_lifted_off(arm):
    move(arm, NEAR_THE_TABLE, 1.5)
    tool = arm.robot.tool_pose(arm.joints)
    standing = ball([*tool[:2, 3], 0.029], may_touch=("fingers",))
    arm.set_obstacle(standing)
    carried = (standing.solids[0].placed(np.linalg.inv(tool)),)
    arm.set_obstacle(replace(standing, solids=carried, attached_to=arm.robot.tool))
    wait(arm, 0.2)
    move(arm, np.subtract(NEAR_THE_TABLE, [0, 0.1, 0, 0, 0, 0, 0]), 0.5)
    assert not arm.touched
    move(arm, np.add(NEAR_THE_TABLE, [0, 0.01, 0, 0, 0, 0, 0]))
    assert arm.touched.keys() == {Pair(("ball", "table"))}
    arm.remove_obstacle("ball")


def test_what_it_held_from_the_start_can_be_taken_away_in_motion():
    stage = arm_stage(load_scenario("panda_bin"))
    held = ball([0, 0, 0.06], attached_to=stage.robot.tool)
    with closing(GazeboArm(replace(stage, obstacles=(stage.obstacles[0], held)), 0.0)) as arm:
        head_for(arm, NEAR_THE_TABLE, 1.5)
        wait(arm, 0.6)
        joints, velocities = arm.joints, arm.joint_velocities
        arm.remove_obstacle("ball")
        wait(arm, 0.02)
        assert arm.joints == pytest.approx(joints + 0.02 * velocities, abs=2e-3)
        wait(arm, 1.3)
        assert not arm.touched


def test_the_peg_and_the_links_collide_in_a_tool_s_scenario():
    scenario, kinematics = load_scenario("panda_maze"), Kinematics([0, 0, 0.1])
    with closing(GazeboArm(solid_stage(scenario, kinematics, 0.05), 0.0)) as arm:
        start = np.append(scenario.start, 0.05)
        assert arm.tool_pose()[0] == pytest.approx(start, abs=1e-6)
        for shift, touching in [
            ([-0.005, 0, 0], ""),
            ([-0.012, 0, 0], "tool"),
            ([0, 0, -0.1], "7"),
        ]:
            assert not arm.touched or touching
            (joints,), _ = kinematics.solve(
                (start + shift)[None], kinematics.pose(arm.joints)[1], arm.joints
            )
            move(arm, joints)
            assert any(name.endswith(touching) for pair in arm.touched for name in pair) == bool(
                touching
            )


def test_an_odd_urdf_runs_from_a_script_that_starts_gz(tmp_path, monkeypatch):
    (script := tmp_path / "gz").write_text(
        f'#!/bin/sh\nPATH="{HARMONIC.gz.parent}:$PATH" exec "{HARMONIC.gz}" "$@"\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "odd.urdf").write_text(ODD_ROBOT)
    robot = RobotModel(read_urdf(tmp_path / "odd.urdf"), "__tip__")
    stage = Stage(robot, np.array([5.0, 0.5, 0.1]), (), frozenset(), np.zeros(3))
    goal = np.array([7.0, -0.3, 0.3])
    wall = replace(ball(robot.tool_pose(goal + [0.4, 0, 0])[:3, 3]), name="world")
    with closing(GazeboArm(replace(stage, obstacles=(wall,)), 0.0)) as arm:
        arm.command_gripper(Gripper(robot).widest / 2)
        move(arm, goal)
        assert arm.tool_pose()[0] == pytest.approx(robot.tool_pose(goal)[:3, 3], abs=1e-3)
        assert arm.other_joints == pytest.approx({"lead": 0.5, "follow": -0.5}, abs=1e-3)
        assert not arm.touched
        move(arm, goal + [0.4, 0, 0])
        assert arm.touched.keys() == {Pair(("__tip__", "world"))}

        os.kill(arm._server._process.pid, signal.SIGKILL)
        with pytest.raises(CaacError, match="Gazebo failed with code -9"):
            wait(arm, 0.1)
    assert not arm._world.folder.exists()
