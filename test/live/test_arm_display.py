"""What RViz is given to draw the arm. RViz and robot_state_publisher themselves are not run."""

from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import yaml
from live_graph import LiveGraph
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from caac_ros.graph import topics
from caac_ros.graph.description import describe
from caac_ros.nodes.base import LATCHED
from caac_ros.nodes.messages import xyz
from caac_ros.nodes.obstacle_markers import ObstaclePainter
from caac_ros.robot import urdf
from caac_ros.scenario.arm.obstacle import read_obstacle
from caac_ros.scenario.field import Field


@pytest.mark.parametrize("backend", ["sim", "mujoco"])
def test_the_published_arm_holds_the_tools_marker(backend):
    if backend == "mujoco":
        pytest.importorskip("mujoco")
    with LiveGraph() as graph:
        only = ["safety_filter", "arm_display", "point_simulator", "mujoco_simulator"]
        graph.start(only, backend=backend, show_arm=True)
        graph.listen(JointState, topics.ALL_JOINT_STATES)
        graph.listen(MarkerArray, topics.MARKERS)
        states, markers, texts = graph.seen[topics.ALL_JOINT_STATES], graph.seen[topics.MARKERS], []

        def tool():
            return next(marker for marker in markers[-1].markers if marker.ns == "tool")

        graph.wait(lambda: states and markers and tool().pose.position.z > 0.01, 120)
        graph.node.create_subscription(String, topics.ROBOT_DESCRIPTION, texts.append, LATCHED)
        graph.wait(lambda: texts)
    robot, state = fromstring(texts[0].data), states[-1]
    meshes = [mesh.get("filename") for mesh in robot.iterfind("link/visual//mesh")]
    assert len(meshes) >= 8 and all(
        m.startswith("file://") and Path(m[7:]).is_file() for m in meshes
    )
    description = urdf.describe(robot, Path(), "the topic")
    assert {marker.header.frame_id for marker in markers[-1].markers} == {description.root}
    assert set(state.name) == {joint.name for joint in description.joints.values() if joint.moves}
    flange = description.link_poses(dict(zip(state.name, state.position, strict=True)))[
        "panda_link8"
    ]
    tip, at = flange @ np.array([0, 0, 0.1, 1]), tool().pose.position
    assert tip[:3] == pytest.approx([at.x, at.y, at.z], abs=0.001)


def test_obstacles_are_drawn_where_they_are_and_only_changes_are_sent():
    def obstacle(name, **entry):
        return read_obstacle(Field(entry, name), name, Path())

    box, ball = {"min": [0, 0, 0], "max": [0.2, 0.4, 0.6]}, {"center": [1, 2, 3], "radius": 0.1}
    corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    both = obstacle("both", solids=[{"box": box}, {"polyhedron": corners}])
    painter = ObstaclePainter("root", [both])
    _, cube, hull = painter.paint(everything=True).markers
    assert (cube.type, cube.header.frame_id) == (Marker.CUBE, "root")
    assert [*xyz(cube.pose.position), *xyz(cube.scale)] == pytest.approx(
        [0.1, 0.2, 0.3, *box["max"]]
    )
    assert sorted((xyz(p) + xyz(hull.pose.position)).tolist() for p in hull.points) == sorted(
        corners * 3
    )
    assert not painter.paint(everything=False).markers
    painter.set_obstacle(obstacle("both", sphere=ball, attached_to="hand"))
    gone, held = painter.paint(everything=False).markers
    assert (gone.ns, gone.id, gone.action) == ("both", 1, Marker.DELETE)
    assert (held.header.frame_id, held.frame_locked, held.scale.x) == ("hand", True, 0.2)
    painter.remove_obstacle("both")
    assert [marker.action for marker in painter.paint(everything=False).markers] == [Marker.DELETE]


def test_rviz_gets_transforms_from_us_unless_the_driver_has_them(tmp_path, monkeypatch):
    def started(**arguments):
        graph = describe({"rviz": True, "joy": False, **arguments})
        return {process.executable: process for process in graph.processes}, graph.notes

    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    for package in ("rviz2", "controller_manager", "joint_trajectory_controller"):
        (index / package).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert "robot_state_publisher is not installed" in started()[1][0]
    (index / "robot_state_publisher").touch()
    processes, notes = started()
    text = processes["robot_state_publisher"].parameters["robot_description"]
    _, file, _, frame, *_ = processes["rviz2"].arguments
    assert frame == urdf.describe(fromstring(text), Path(), "").root and not notes
    displays = yaml.safe_load(Path(file).read_text())["Visualization Manager"]["Displays"]
    assert topics.ROBOT_DESCRIPTION in [
        d.get("Description Topic", {}).get("Value") for d in displays
    ]
    processes, _ = started(scenario="panda_shelf")
    text = processes["robot_state_publisher"].parameters["robot_description"]
    assert "panda_leftfinger" in text and "panda_link0" in processes["rviz2"].arguments
    processes, _ = started(scenario="panda_shelf", backend="ros2_control")
    assert "arm_display" in processes and "robot_state_publisher" not in processes
    processes, _ = started(backend="franka", attach=True, working_height=0.05)
    assert not {"arm_display", "robot_state_publisher"} & processes.keys()
    assert "fr3_link0" in processes["rviz2"].arguments
