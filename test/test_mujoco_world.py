"""The MuJoCo arm for any URDF: its physics, its contacts, its hand, and obstacles that change."""

from dataclasses import replace

import numpy as np
import pytest
from rig import HEIGHT, PEG
from tracking import drive_joints

from caac_ros import CaacError, load_scenario
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.geometry.poses import pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import joint_gains
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.mujoco_arm import MujocoArm
from caac_ros.sim.mujoco_world import Flaws
from caac_ros.sim.stage import arm_stage, tool_stage

mujoco = pytest.importorskip("mujoco")


def link(name, parent, kind, axis, limits):
    span = f'lower="{limits[0]}" upper="{limits[1]}"' if limits else ""
    return f"""<link name="{name}">
      <inertial><origin xyz="0.02 0.01 0.1" rpy="0.3 0 0.2"/><mass value="1.5"/>
        <inertia ixx="0.02" iyy="0.03" izz="0.015" ixy="0.002" ixz="0" iyz="0.001"/></inertial>
      <collision><origin xyz="0 0 0.1"/>
        <geometry><box size="0.04 0.04 0.15"/></geometry></collision>
    </link><joint name="to_{name}" type="{kind}"><parent link="{parent}"/><child link="{name}"/>
      <origin xyz="0.01 0 0.3" rpy="0.1 0.2 0"/><axis xyz="{axis}"/>
      <limit {span} effort="300" velocity="3"/></joint>"""


@pytest.fixture(scope="module")
def crane(tmp_path_factory):
    """Turns for ever, bends and slides, about slanted axes."""
    folder = tmp_path_factory.mktemp("crane")
    links = [
        link("mast", "foot", "continuous", "0 0 1", None),
        link("boom", "mast", "revolute", "0 0.8 0.6", (-2, 2)),
        link("hook", "boom", "prismatic", "0.6 0 0.8", (-0.1, 1.2)),
    ]
    (folder / "c.urdf").write_text(f'<robot name="c"><link name="foot"/>{"".join(links)}</robot>')
    (folder / "c.yaml").write_text(
        "{name: c, dt: 0.02, robot: {urdf: c.urdf, tool: hook}, clearance: 0.005,"
        " velocity_limit: 0.5, acceleration_limit: 2, start: [0.3, 0.7, 0.5]}"
    )
    return load_scenario(folder / "c.yaml")


@pytest.fixture(scope="module")
def shelf():
    return load_scenario("panda_shelf")


def move(arm, joints, seconds=1.0):
    still, times = np.zeros((2, len(joints))), arm.time + np.array([0, seconds])
    path = JointTrajectory(times, np.array([arm.joints, joints]), still, still)
    assert arm.follower.replace(arm.time, path) == ""
    arm.advance(arm.time + seconds + 0.3)


def box(name, centre, size, **more):
    return Obstacle(name, (Solid("box", np.array(size), pose_from(centre)),), **more)


@pytest.mark.parametrize("name", ["crane", "shelf"])
def test_the_engine_agrees_on_the_kinematics_and_the_dynamics(request, name):
    scenario, rng = request.getfixturevalue(name), np.random.default_rng(0)
    arm, robot, count = MujocoArm(arm_stage(scenario), 0.0), scenario.robot, len(scenario.start)
    arm.advance(0.2)
    assert arm.joints == pytest.approx(scenario.start, abs=1e-5) and arm.contacts == 0
    assert arm.tool_pose()[0] == pytest.approx(robot.tool_pose(arm.joints)[:3, 3], abs=1e-9)
    model, data, (dq, ddq) = arm._model, arm._data, rng.normal(size=(2, count))
    model.opt.gravity[:], torques = 0, np.zeros(model.nv)
    data.qpos[count:], data.qvel[:], data.qacc[:] = 0, 0, 0
    data.qvel[:count] = dq
    mujoco.mj_forward(model, data)
    mujoco.mj_mulM(model, data, torques, np.append(ddq, np.zeros(model.nv - count)))
    ours = Dynamics(robot).torques(arm.joints, dq, ddq)
    assert ours == pytest.approx((torques + data.qfrc_bias)[:count], abs=2e-3)


def test_an_arm_of_another_make_gets_gains_that_it_can_follow_with(crane):
    led, plain = (drive_joints(crane, Flaws(), 1.5, feed).errors.max() for feed in (True, False))
    assert led < 0.001 < plain / 3 < 0.01


def test_the_flaws_are_felt():
    stage = tool_stage(load_scenario("clutter"), PEG, HEIGHT)
    exact, loaded = MujocoArm(stage, 0.0), MujocoArm(stage, 0.0, flaws=Flaws(0.0, 0.5))
    stuck = MujocoArm(stage, 0.0, flaws=Flaws(5.0, 0.5))
    for arm in (exact, loaded, stuck):
        arm.advance(1.5)
    assert exact.tool_pose()[0] == pytest.approx([0.38, 0, HEIGHT], abs=1e-5)
    lever = PEG.robot.jacobian(PEG.robot.body_frames(loaded.joints), loaded.tool_pose()[0])[2]
    sag = -0.5 * 9.81 * lever / joint_gains(PEG.robot).p
    assert loaded.joints - stage.start == pytest.approx(sag, abs=2e-5)
    assert np.abs(stuck.joints - stage.start).max() < 0.7 * np.abs(sag).max()
    heavy = MujocoArm(stage, 0.0, flaws=Flaws(inertia_scale=1.2))
    assert heavy._model.dof_M0 == pytest.approx(1.2 * exact._model.dof_M0, rel=1e-4)


def test_contacts_name_the_pair_on_any_link_and_between_links(shelf):
    arm = MujocoArm(arm_stage(shelf), 0.0)
    elbow = shelf.robot.link_poses(shelf.start)["panda_link4"][:3, 3]
    arm.set_obstacle(box("lamp", elbow + [0, 0, 0.5], [0.05] * 3))
    arm.advance(0.05)
    assert arm.contacts == 0
    model = arm._model
    arm.set_obstacle(box("lamp", elbow + [0, 0, 0.07], [0.05] * 3))
    assert arm._model is model, "a move must not rebuild the world"
    arm.advance(0.06)
    assert frozenset(("lamp", "panda_link4")) in arm.touched
    arm.remove_obstacle("lamp")
    contacts = arm.contacts
    arm.advance(0.3)
    assert arm.contacts == contacts
    with pytest.raises(CaacError, match="no obstacle named 'lamp'"):
        arm.remove_obstacle("lamp")
    arm.touched.clear()
    move(arm, [0, -0.785, 0, -3.0, 0, 0.6, 0.785])
    assert frozenset(("panda_link0", "panda_leftfinger")) in arm.touched


def test_the_hand_picks_a_thing_up_and_puts_it_down(shelf):
    tool = shelf.robot.tool_pose(shelf.start)[:3, 3]
    block = box("block", tool - [0, 0, 0.01], [0.03, 0.04, 0.06], may_touch=("fingers",))
    stand = box("stand", tool - [0, 0, 0.05], [0.1, 0.1, 0.02])
    arm = MujocoArm(replace(arm_stage(shelf), obstacles=(block, stand)), 0.0)
    arm.command_gripper(0.0)
    arm.advance(0.6)
    assert arm.held == "block" and arm.opening == pytest.approx(0.04, abs=0.005)
    assert list(arm.other_joints.values()) == pytest.approx([0.02, 0.02], abs=0.003)
    move(arm, shelf.start + [0, 0, 0, 0.2, 0, -0.2, 0], 0.6)
    shift = arm.tool_pose()[0] - tool
    arm.command_gripper(0.08)
    arm.advance(arm.time + 0.4)
    move(arm, shelf.start + [0, 0, 0, 0.4, 0, -0.4, 0], 0.5)
    assert arm.held == "" and arm.contacts == 0 and shift[2] > 0.05
    place = arm.obstacles["block"].solids[0].pose[:3, 3]
    assert place == pytest.approx(block.solids[0].pose[:3, 3] + shift, abs=0.001)
    arm.command_gripper(0.0)
    arm.advance(arm.time + 0.6)
    assert (arm.held, arm.opening) == ("", 0)
    with pytest.raises(CaacError, match="0 m or more"):
        arm.command_gripper(np.nan)


def test_what_the_hand_holds_makes_contacts_too(shelf):
    tool = shelf.robot.tool_pose(shelf.start)[:3, 3]
    rod = box("rod", [0, 0, 0.1], [0.01, 0.01, 0.2], attached_to=shelf.robot.tool)
    post = box("post", tool + [0, 0.04, -0.18], [0.05, 0.02, 0.05])
    arm = MujocoArm(replace(arm_stage(shelf), obstacles=(rod, post)), 0.0)
    move(arm, shelf.start + [0.12, 0, 0, 0, 0, 0, 0], 0.3)
    assert list(arm.touched) == [frozenset(("rod", "post"))]
