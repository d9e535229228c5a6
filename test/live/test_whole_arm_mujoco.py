"""The whole arm behind the real nodes in MuJoCo, which counts the contacts on every link."""

import numpy as np
import pick
import pytest
import small_robot
import yaml
from arm_graph import ArmGraph, joints, pose, twist

from caac_ros.graph import topics
from caac_ros.run_log import load_run

pytest.importorskip("mujoco")

from std_msgs.msg import Float64, String  # noqa: E402

from caac_ros.nodes.base import LATCHED  # noqa: E402

# On a busy machine, plans that lead by the usual time come too late.
SETTINGS = {"scenario": "panda_shelf", "backend": "mujoco", "lead_time": 0.15, "state_timeout": 0.5}


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    with ArmGraph() as graph:
        graph.log = tmp_path_factory.mktemp("log") / "run.csv"
        graph.start(log=str(graph.log), **SETTINGS).wait_idle()
        yield graph


def reach(graph, position, quaternion):
    graph.drive(
        pose(position, quaternion), lambda: np.linalg.norm(graph.position - position) < pick.THERE
    )


def test_a_scripted_operator_puts_the_can_in_the_bin_and_the_log_verifies(graph, caac):
    for step in pick.SCRIPT:
        if isinstance(step, tuple):
            reach(graph, *step)
        else:
            graph.gripper.publish(Float64(data=step))
            held = "can" * (step == pick.SHUT)
            graph.wait(lambda h=held: graph.values["held"] == graph.values["grasped"] == h)
    assert graph.contacts() == 0
    _, name, can = load_run(graph.log).changes[-1]
    assert name == "can" and not can.attached_to and pick.in_the_bin(can.solids[0].pose[:3, 3])
    assert "no contact and no broken limit" in caac(f"verify {graph.log}")


@pytest.mark.parametrize("victim", ["source", "cartesian_velocity_controller", "safety_filter"])
def test_a_death_at_full_speed_toward_the_table_ends_at_rest_and_clear(graph, victim):
    reach(graph, (0.4, -0.3, 0.4), pick.DOWN), reach(graph, (0.4, -0.1, 0.4), pick.DOWN)
    graph.drive(twist(0, 0, -1), lambda: graph.position[2] < 0.12)
    if victim == "source":
        graph.stream = None
    else:
        graph.processes.pop(victim).kill()
    graph.wait_for_rest(poses=40, within=2e-4)
    graph.stream = None
    assert graph.contacts() == 0 and 0 < graph.position[2] < 0.12
    if victim == "cartesian_velocity_controller":
        graph.wait(lambda: "waiting for the controller" in graph.reason)
        graph.start([victim], **SETTINGS).wait_idle()


def test_any_arm_is_driven_by_its_own_topics_once_armed(tmp_path):
    wall = {"name": "wall", "box": {"min": [0.2, 0.3, 0], "max": [0.8, 0.35, 0.6]}}
    own = small_robot.write(tmp_path, obstacles=[wall], clearance=0.02)
    document, scenario = yaml.safe_load(own.read_text()), tmp_path / "no_urdf.yaml"
    scenario.write_text(yaml.safe_dump(document | {"robot": {"tool": "tool"}}))
    with ArmGraph(topics.ALL_JOINT_STATES) as graph:
        described = graph.node.create_publisher(String, topics.ROBOT_DESCRIPTION, LATCHED)
        described.publish(String(data=small_robot.urdf()))
        # The built-in simulator stands in for a driver with a joint_trajectory_controller.
        graph.start(["arm_simulator"], scenario=str(own), trajectory_controller="its_own")
        graph.start(scenario=str(scenario), backend="ros2_control", trajectory_controller="its_own")
        graph.stream = joints(shoulder=1.5, lift=0.1)
        graph.wait(lambda: graph.values.get("reason", "").startswith("not armed"), 120)
        assert graph.joints["shoulder"] == 0
        graph.keep_arming()
        graph.wait(lambda: "wall" in graph.values["pair"] and graph.joints["shoulder"] > 0.4)
        assert graph.contacts() == 0
