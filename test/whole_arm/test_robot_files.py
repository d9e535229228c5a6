"""URDFs, SRDFs and meshes, and the model and the parts that come of them."""

import numpy as np
import pytest
import small_robot as small
import trimesh
from scipy.optimize import nnls
from small_robot import ball, bar_mesh, bounds, load, save_mesh, urdf

from caac_ros.errors import ScenarioError
from caac_ros.geometry import meshes
from caac_ros.robot.franka import franka
from caac_ros.scenario import scenario_from_dict
from caac_ros.scenario.arm.checks import touching_note
from caac_ros.verify.arm.linkage import Linkage

BAR = [[0, -0.02, -0.02], [0.3, 0.02, 0.02]]
SRDF = '<robot name="small"><disable_collisions link1="{}" link2="{}" reason="Never"/></robot>'


def meshed(name, scale=1):
    return urdf(f'<mesh filename="{name}" scale="{scale} {scale} {scale}"/>')


def forearm(scenario):
    return bounds(scenario.robot.description.links["forearm"].collisions)


def is_in(point, convex):
    """By least squares over the mixtures of its vertices, which shares nothing with GJK."""
    mixtures = np.vstack([convex.vertices.T, np.full(len(convex.vertices), 100.0)])
    return nnls(mixtures, np.append(point, 100.0))[1] <= convex.radius + 1e-6


def assert_contained(points, convexes):
    assert [p for p in points if not any(is_in(p, convex) for convex in convexes)] == []


def test_prismatic_continuous_and_mimic_joints(tmp_path):
    robot = load(tmp_path).robot
    assert robot.joint_names == ["lift", "shoulder", "elbow"]
    assert robot.limits.upper.tolist() == [0.3, np.inf, 3.1]
    q = [0.1, 2.5 * np.pi, -np.pi / 2]
    assert robot.tool_pose(q)[:3, 3] == pytest.approx([0.35, 0.3, 0.4])
    assert robot.link_poses(q, {"grip": 0.03})["right"][:3, 3] == pytest.approx([0.3, 0.27, 0.4])
    assert robot.fingers() == ["left", "right"]


def test_the_model_and_the_judge_read_a_crooked_arm_alike(tmp_path):
    text = urdf().replace('rpy="0 0 0"', 'rpy="0.3 -0.2 0.5"').replace('"0 0 1"', '"1 2 4"')
    for robot in (load(tmp_path, text).robot, franka()):
        q = np.random.default_rng(0).uniform(-2, 2, (20, len(robot.joints)))
        linkage = Linkage(robot.description.urdf, robot.joint_names, {})
        assert robot.tool_pose(q) == pytest.approx(linkage.poses(robot.tool, (), q, {}), abs=1e-12)
        tool = robot.tool_pose(q[0])[:3, 3]
        slopes = (robot.tool_pose(q[0] + 1e-7 * np.eye(len(q[0])))[:, :3, 3] - tool) / 1e-7
        assert (
            pytest.approx(slopes, abs=1e-5) == robot.jacobian(robot.body_frames(q[0]), tool)[:3].T
        )


@pytest.mark.parametrize(
    "name, size, scale, unit",
    [
        ("bar.stl", 1, 1, None),
        ("bar.STL", 1000, 0.001, None),
        ("bar.obj", 100, 0.01, None),
        ("bar.dae", 1000, 1, 0.001),
        ("bar.dae", 50, 2, 0.01),
        ("my bar.stl", 1, -1, None),
    ],
)
def test_meshes_with_scales_and_units(tmp_path, name, size, scale, unit):
    save_mesh(tmp_path / name, bar_mesh(size), unit)
    assert forearm(load(tmp_path, meshed(name, scale))) == pytest.approx(np.array(BAR), abs=1e-7)


@pytest.mark.parametrize("kind, name", [("stl_ascii", "bar.stl"), ("obj", "bar.obj")])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_files_as_windows_saves_them(tmp_path, kind, name, encoding):
    scenario = small.write(tmp_path, meshed(name))
    (tmp_path / name).write_text(bar_mesh().export(file_type=kind))
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert forearm(small.load_scenario(scenario)) == pytest.approx(np.array(BAR), abs=1e-7)


@pytest.mark.parametrize("route", ["ament", "package path", "above"])
def test_packages_are_found(tmp_path, monkeypatch, route):
    package = tmp_path / ("install/share/parts" if route == "ament" else "src/checkout")
    save_mesh(package / "meshes/bar.stl", bar_mesh())
    (package / "package.xml").write_text("<package><name>parts</name></package>")
    text, folder = meshed("package://parts/meshes/bar.stl"), tmp_path / "a/b/c"
    with pytest.raises(ScenarioError, match="source the workspace that has parts"):
        load(folder, text)
    if route == "above":
        folder = package / "robots/small/urdf/old"
    elif route == "ament":
        monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere:{tmp_path / 'install'}")
    else:
        monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "src"))
    assert forearm(load(folder, text)) == pytest.approx(np.array(BAR), abs=1e-7)


def test_xacro_with_arguments_and_includes(tmp_path):
    pytest.importorskip("xacro")
    space, package = 'xmlns:xacro="http://www.ros.org/wiki/xacro"', tmp_path / "parts"
    package.mkdir()
    (package / "sizes.xacro").write_text(
        f'<robot {space}><xacro:property name="half" value="0.02"/></robot>'
    )
    head = (
        '<xacro:arg name="long" default="1"/><xacro:include filename="$(find parts)/sizes.xacro"/>'
    )
    text = urdf('<box size="$(arg long) ${2 * half} 0.04"/>')
    text = text.replace('name="small">', f'name="small" {space}>{head}')
    scenario = load(package, text, {"arguments": {"long": 0.3}})
    assert forearm(scenario) == pytest.approx(np.array(BAR))
    assert forearm(scenario_from_dict(scenario.to_dict())) == pytest.approx(np.array(BAR))
    with pytest.raises(ScenarioError, match="xacro: .*whole"):
        load(package, text.replace("2 * half", "whole"))


def test_pairs_that_may_touch_are_worked_out_or_read_from_the_srdf(tmp_path):
    alone, pair = load(tmp_path), frozenset(("column", "hand"))
    assert touching_note(alone).endswith("base + column, column + upper, upper + forearm")
    assert pair in alone.self_gaps
    (tmp_path / "small.srdf").write_text(SRDF.format(*pair))
    scenario = load(tmp_path, robot={"srdf": "small.srdf"})
    assert set(alone.self_gaps) - set(scenario.self_gaps) == {pair}
    assert scenario_from_dict(scenario.to_dict()).may_touch == {pair}
    (tmp_path / "small.srdf").write_text(SRDF.format("wheel", "axle"))
    with pytest.raises(ScenarioError, match="names no pair of links"):
        load(tmp_path, robot={"srdf": "small.srdf"})


def test_parts_contain_a_concave_mesh_and_leave_its_hole_open(tmp_path):
    ring = trimesh.creation.torus(0.1, 0.02, 24, 8)
    save_mesh(tmp_path / "ring.stl", ring)
    hoop = {"mesh": {"file": "ring.stl", "center": [0.45, 0, 0.3], "rpy": [0, np.pi / 2, 0]}}
    scenario = load(tmp_path, obstacles=[hoop])  # The arm starts through the hole.
    points = np.vstack([ring.vertices, ring.triangles_center])
    assert_contained(points[:, ::-1] * [1, 1, -1] + [0.45, 0, 0.3], scenario.obstacles[0].parts)


def test_parts_contain_the_links_and_the_fingers_over_their_range(tmp_path):
    egg = trimesh.creation.icosphere(3).apply_scale([0.15, 0.03, 0.02])
    save_mesh(tmp_path / "egg.stl", egg)
    text = meshed("egg.stl").replace('"grip" type="prismatic"', '"grip" type="revolute"')
    parts = load(tmp_path, text.replace('upper="0.04"', 'upper="1.5"')).parts
    turns, ones = np.linspace(0, 1.5, 50), np.ones(50)
    points = {
        "forearm": egg.vertices + [0.15, 0, 0],
        "column": np.transpose([0.03 * np.cos(5 * turns), 0.03 * np.sin(5 * turns), 0.15 * ones]),
        "left": np.transpose([0.3 + 0.06 * np.cos(turns), 0.005 * ones, -0.06 * np.sin(turns)]),
        "right": np.transpose([0.36 * ones, -turns, 0.005 * ones]),
    }
    for link, own in points.items():
        assert_contained(own, [part.convex for part in parts if part.owner == link])


def test_a_locked_finger_takes_no_more_room_than_it_has(tmp_path):
    beside = [ball("egg", [0.64, -0.04, 0.3], 0.01)]
    with pytest.raises(ScenarioError, match="right is in collision with egg"):
        load(tmp_path, obstacles=beside)
    assert load(tmp_path, robot={"locked": {"grip": 0.01}}, obstacles=beside).robot.locked


def changed(old, new):
    assert old in urdf()
    return {"text": urdf().replace(old, new)}


VISUAL = f'<link name="tool"><visual><geometry>{small.BAR}</geometry></visual>'
BAD = {
    "link 'forearm': mesh gone.stl: no such file": {"text": meshed("gone.stl")},
    'huge.stl is 300 m across; .* add scale="0.001': {"text": meshed("huge.stl")},
    "cut.stl: .*(cut short|not a readable)": {"text": meshed("cut.stl")},
    "must be an STL, OBJ or DAE": {"text": meshed("small.urdf")},
    "'tol' is no link of .*did you mean 'tool'": {"robot": {"tool": "tol"}},
    "there are 0 joints to move": {"robot": {"tool": "base"}},
    "follow mimics another joint": {"robot": {"tool": "right"}},
    "locked.grip: 40 is outside": {"robot": {"locked": {"grip": 40}}},
    "'tool' has a visual but no collision shape": changed('<link name="tool">', VISUAL),
    "elbow has a limit of 170; give radians": changed('upper="3.1"', 'upper="170"'),
    "rpy is .*; give radians": changed('rpy="0 0 0"', 'rpy="0 90 0"'),
    "joint 'shoulder': the type 'floating'": changed("continuous", "floating"),
    "there is no link 'arm'": changed('<child link="upper"/>', '<child link="arm"/>'),
    "mimics 'gripper', no joint": changed('joint="grip"', 'joint="gripper"'),
    "joint 'follow': .*finite": changed('multiplier="-1"', 'multiplier="nan"'),
    "joint 'elbow': .*must be a number": changed('"3.1" velocity="2"', '"3.1" velocity="nan"'),
    "joint 'elbow': .*metres": changed('<origin xyz="0.3 0 0" rpy', '<origin xyz="300 0 0" rpy'),
    "joint 'tip': dynamics": changed(
        '"tip" type="fixed">', '"tip" type="continuous"><dynamics gear_ratio="high"/>'
    ),
    "link 'hand': .*one shape": changed('<sphere radius="0.02"/>', 2 * '<sphere radius="0.02"/>'),
    "link 'base': .*<colision>.*did you mean": changed("collision>", "colision>"),
    "link 'hand': .*<orign>.*did you mean": changed(
        '<origin xyz="0 0 0"/><geometry>', '<orign xyz="0 0 0"/><geometry>'
    ),
    "not well-formed XML": changed("</robot>", ""),
    "start: forearm is in collision with lamp": {"obstacles": [ball("lamp", [0.45, 0, 0.3], 0.01)]},
    "start: column is in collision with (forearm|hand)": {"start": [0, 0, 3.1]},
    "elbow is at 90; give radians": {"start": [0, 0, 90]},
    "a number for each of lift, shoulder, elbow": {"start": [0, 0]},
    "velocity_limit: 60 .*give radians": {"velocity_limit": 60},
    "clearance: .*give metres": {"clearance": 5},
    r"obstacles\[0\].mesh: the mesh is 300 m across": {"obstacles": [{"mesh": "huge.stl"}]},
    "'hand' names two": {"obstacles": [ball("hand", [0, 1, 0], 0.1)]},
    "'thumb' is no link or obstacle": {"obstacles": [ball("a", [0, 1, 0], 0.1, may_touch="thumb")]},
    "1001 obstacles are more than the limit of 1000": {"obstacles": [0] * 1001},
    "more than the limit of 500 links": changed("</robot>", "<link/>" * 501 + "</robot>"),
    "entities are not read": changed("<robot", '<!DOCTYPE r [<!ENTITY a "b">]><robot'),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gets_one_clear_line(tmp_path, message):
    save_mesh(tmp_path / "huge.stl", bar_mesh(1000))
    (tmp_path / "cut.stl").write_bytes(bar_mesh().export(file_type="stl")[:-70])
    with pytest.raises(ScenarioError, match=message) as caught:
        load(tmp_path, **BAD[message])
    assert "\n" not in str(caught.value) and "small.yaml" in str(caught.value)


@pytest.mark.parametrize("name", ["many.stl", "many.obj", "many.dae"])
def test_too_many_triangles_are_refused_before_they_are_parsed(tmp_path, monkeypatch, name):
    save_mesh(tmp_path / name, trimesh.creation.icosphere(1, 0.02))
    monkeypatch.setattr(meshes, "MAX_TRIANGLES", 79)
    monkeypatch.delattr(trimesh, "load_scene")
    with pytest.raises(ScenarioError, match="80 triangles are more than the limit of 79"):
        load(tmp_path, meshed(name))
