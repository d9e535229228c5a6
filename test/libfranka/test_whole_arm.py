"""A whole FR3 through libfranka and the real nodes. The simulator's own record is judged."""

import signal
import time

import numpy as np
import pytest
import yaml
from arm_graph import pose, twist
from arm_runs import nearest, operator_stream
from helpers import variant
from libfranka_graph import LibfrankaArmGraph
from simulated_fr3 import ahead_of_other_programs

from caac_ros.sim.arm.operators import tool_position

pytestmark = pytest.mark.franka_sim
from std_msgs.msg import Float64  # noqa: E402

SQUARE = (0.995, 0.0998, 0, 0)  # to the cube


@pytest.fixture(scope="module")
def scenario():
    return variant("panda_bin", robot="fr3")


@pytest.fixture
def graph(scenario, tmp_path):
    (path := tmp_path / "bin.yaml").write_text(yaml.safe_dump(scenario.to_dict()))
    with ahead_of_other_programs(), LibfrankaArmGraph() as graph:
        graph.start(scenario=str(path)).wait_unarmed(300)
        yield graph
        graph.stream = None
        wait_for_rest(graph)
        assert nearest(scenario, graph.robot.do("postures")).gap > 0
        assert graph.robot.motion_reflexes() == []


def wait_for_rest(graph):
    graph.wait(lambda: all(time.sleep(0.1) or graph.robot.at_rest() for _ in range(2)))


def test_a_stream_moves_nothing_until_it_is_armed_and_then_picks_the_cube(graph, scenario):
    robot = graph.robot
    robot.do("put_between_fingers", 0.05)
    graph.stream = twist(0, 0, -0.1)
    graph.wait(lambda: graph.values["source"] == "twist")
    graph.gripper.publish(Float64(data=0.0))
    time.sleep(1)
    assert (robot.see("motions"), robot.see("opening")) == (0, 0.08)

    def go_to(*place):
        graph.drive(pose(place, SQUARE), lambda: np.abs(graph.position - place).max() < 2e-3)

    go_to(0.52, 0.06, 0.3)
    go_to(0.52, 0.06, 0.035)
    graph.drive(twist(), lambda: graph.gripper.publish(Float64(data=0.0)) or robot.see("grasped"))
    graph.drive(twist(), lambda: graph.values["held"] == "cube")
    go_to(0.52, 0.06, 0.3)
    assert robot.see("grasped") and graph.joints["fr3_finger_joint1"] == pytest.approx(0.025)
    graph.stream = None
    wait_for_rest(graph)
    assert graph.position == pytest.approx(tool_position(scenario, robot.see("joints")), abs=5e-4)


def test_hostile_input_makes_no_contact_and_no_reflex(graph, scenario):
    def travelled():
        time.sleep(0.2)
        return np.linalg.norm(np.diff(list(graph.seen["trail"])[::4], axis=0), axis=1).sum()

    graph.drive(twist(), lambda: graph.plan)
    graph.drive(operator_stream(graph, scenario, "hostile", 0), lambda: travelled() > 2.0, 120)
    assert min(position[2] for position in graph.seen["trail"]) < 0.3


@pytest.mark.parametrize(
    ("node", "number"),
    [("safety_filter", signal.SIGKILL), ("libfranka_driver", signal.SIGUSR1)],
    ids=["filter killed", "Python frozen"],
)
def test_the_arm_brakes_by_itself_at_full_speed_toward_the_table(graph, scenario, node, number):
    above = (0.25, -0.35, 0.4)
    for _ in range(5):  # A stall of the machine stops the arm too early.
        graph.drive(pose(above, SQUARE), lambda: np.abs(graph.position - above).max() < 5e-3)
        graph.drive(twist(0, 0, -1.0), lambda: graph.position[2] < 0.12)
        if np.abs(graph.plan.velocities[0]).max() > 0.3:
            break
    else:
        pytest.fail("the arm never came down at speed")
    graph.processes[node].send_signal(number)
    wait_for_rest(graph)
    assert 0.005 < tool_position(scenario, graph.robot.see("joints"))[2] < 0.12
