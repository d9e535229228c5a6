"""The whole arm behind the real nodes, on the built-in simulator. One graph serves every test."""

from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from arm_graph import ArmGraph, joints, pose, twist
from first_hour import doctor

from caac_ros import load_scenario
from caac_ros.graph import topics
from caac_ros.robot import urdf

# isort: split
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from caac_ros.nodes.base import LATCHED

DOWN = (1, 0, 0, 0)


@pytest.fixture(scope="module")
def running():
    with ArmGraph() as graph:
        graph.start(scenario="panda_shelf", show_arm=True).wait_idle()
        yield graph


@pytest.fixture
def graph(running):
    yield running
    running.stream = None
    running.press()
    running.wait(lambda: not running.values["source"] and not running.plan.moves)


def test_rviz_is_given_the_arm_and_its_obstacles_and_the_doctor_knows_it(graph):
    graph.listen(JointState, topics.ALL_JOINT_STATES)
    graph.listen(MarkerArray, topics.MARKERS)
    texts, states, arrays = [], graph.seen[topics.ALL_JOINT_STATES], graph.seen[topics.MARKERS]
    graph.node.create_subscription(String, topics.ROBOT_DESCRIPTION, texts.append, LATCHED)
    graph.wait(lambda: texts and states and arrays, 120)
    scenario = load_scenario("panda_shelf")
    description = urdf.describe(fromstring(texts[0].data), Path(), "the topic")
    drawn = [marker for marker in arrays[0].markers if marker.action == marker.ADD]
    assert {marker.header.frame_id for marker in drawn} == {description.root}
    assert {marker.ns for marker in drawn} == {obstacle.name for obstacle in scenario.obstacles}
    assert set(states[-1].name) == {j.name for j in description.joints.values() if j.moves}
    output = doctor(graph)[1]
    assert f"ok driver /{graph.namespace}/simulator reports" in output and "ok rivals" in output
    assert f"{topics.JOINT_PLAN}: " in output and "tool_offset" not in output


def test_a_twist_into_the_table_ends_at_the_clearance(graph):
    graph.listen(JointState, topics.ASKED_JOINTS)
    clearance, robot = (scenario := load_scenario("panda_shelf")).clearance, scenario.robot

    def arrived():
        return "table" in graph.values["pair"] and float(graph.values["gap"]) < clearance + 0.004

    graph.drive(twist(0.05, 0, -0.4), arrived)
    assert graph.values["source"] == "twist" and float(graph.values["gap"]) >= clearance
    ghost = graph.wait(lambda: graph.seen[topics.ASKED_JOINTS])[-1]
    assert robot.tool_pose(ghost.position)[2, 3] < 0 < graph.position[2]
    graph.stream = None
    graph.wait(lambda: "the twist stream has stopped" in graph.reason)


def test_a_pose_is_reached(graph):
    target = np.array([0.4, -0.1, 0.3])
    graph.drive(pose(target, DOWN), lambda: np.abs(graph.position - target).max() < 1e-3)


def test_named_joints_are_reached_and_the_fingers_follow(graph):
    wanted = {"panda_joint7": 0.3, "panda_finger_joint1": 0.01}
    graph.drive(
        joints(**wanted), lambda: all(abs(graph.joints[n] - q) < 1e-3 for n, q in wanted.items())
    )


def test_an_unknown_joint_stops_the_arm_with_the_cause(graph):
    graph.stream = joints(panda_joint9=0.0)
    graph.wait(lambda: "unknown joint 'panda_joint9'" in graph.reason)
    assert graph.values["status"] == "stopped"


def test_the_gamepad_lifts_the_tool(graph):
    height = graph.position[2]
    graph.push(0, 0, 1)
    graph.wait(lambda: graph.position[2] > height + 0.05 and graph.values["source"] == "gamepad")
    assert (graph.values["frame"], graph.values["precision"]) == ("base", "False")
