"""What RViz is given to draw the arm. RViz and robot_state_publisher themselves are not run."""

from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import yaml
from live_graph import LiveGraph
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from caac_ros.graph import topics
from caac_ros.graph.description import describe
from caac_ros.robot import urdf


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
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        graph.node.create_subscription(String, topics.ROBOT_DESCRIPTION, texts.append, latched)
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
    processes, _ = started(backend="franka", attach=True, working_height=0.05)
    assert not {"arm_display", "robot_state_publisher"} & processes.keys()
    assert "fr3_link0" in processes["rviz2"].arguments
