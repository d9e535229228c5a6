"""`backend:=libfranka` through the real nodes. The peg's path is the simulator's own record."""

import signal
import time

import numpy as np
import pytest
from helpers import pad, shipped_sets
from libfranka_graph import LibfrankaGraph
from simulated_fr3 import ahead_of_other_programs, clearance

from caac_ros.graph import topics
from caac_ros.sim.operators import HostileOperator

pytestmark = pytest.mark.franka_sim
from sensor_msgs.msg import JointState  # noqa: E402
from std_msgs.msg import Float64  # noqa: E402

WALL = 0.064 + 0.0095  # where the peg's centre would touch the end of the first corridor


@pytest.fixture
def graph():
    with ahead_of_other_programs(), LibfrankaGraph() as graph:
        yield graph.start(hand=True)
        assert clearance(shipped_sets("panda_maze").scenario, graph.robot.trail()) > 0
        assert set(graph.robot.motion_reflexes()) <= {"cartesian_reflex"}  # The tests' own.


def rush_at_the_wall(graph, distance=0.012):
    graph.wait_ready()
    graph.push(0, -1)
    graph.wait(lambda: graph.position[1] < WALL + distance, 60)
    graph.hold(0, -1)


def wait_for_rest(graph):
    graph.wait(lambda: all(time.sleep(0.1) or graph.robot.at_rest() for _ in range(2)))
    return graph.robot.see("tip")


def press_arm(graph):
    for held in (False, True, False):
        graph.joy = lambda held=held: pad(deadman=False, arm=held)
        time.sleep(0.2)


def test_the_maze_to_its_goal_and_then_hostile_input_with_no_reflex(graph):
    sets, rng = shipped_sets("panda_maze"), np.random.default_rng(0)
    graph.wait_ready()
    graph.seek_goals(sets)
    graph.wait(lambda: sets.scenario.goals[0].reached(graph.position[:2], 0, 0.0095), 300)
    assert sets.scenario.goals[0].reached(np.array(graph.robot.see("tip")[:2]), 0, 0.0095 - 0.003)
    calm = len(graph.seen["trail"])
    graph.operate(HostileOperator(sets, rng), sets.scenario)

    def travelled():
        time.sleep(1)
        return np.linalg.norm(np.diff(list(graph.seen["trail"])[calm::2], axis=0), axis=1).sum()

    graph.wait(lambda: travelled() > 0.25, 120)
    graph.joy = lambda: pad(deadman=False)
    wait_for_rest(graph)
    assert np.abs(graph.robot.trail()[:, 2] - 0.05).max() < 0.005
    assert graph.robot.motion_reflexes() == []


def test_nothing_moves_until_it_is_armed_and_then_the_hand_grasps(graph):
    gripper, robot = graph.publisher(Float64, topics.GRIPPER_COMMAND), graph.robot
    graph.listen(JointState, topics.JOINT_STATES)
    robot.do("put_between_fingers", 0.03)
    graph.wait_unarmed()
    graph.wait(gripper.get_subscription_count)
    graph.hold(0, -1)
    gripper.publish(Float64(data=0.0))
    time.sleep(1)
    assert (robot.see("motions"), robot.see("opening")) == (0, 0.08)
    graph.wait_ready()
    graph.push(0, 0)
    graph.wait(lambda: gripper.publish(Float64(data=0.0)) or robot.see("grasped"))
    states = graph.seen[topics.JOINT_STATES]
    graph.wait(lambda: list(states[-1].position[7:]) == pytest.approx([0.015] * 2))
    assert states[-1].name[6:] == ["fr3_joint7", "fr3_finger_joint1", "fr3_finger_joint2"]
    assert graph.position == pytest.approx(robot.see("tip"), abs=2e-4)


@pytest.mark.parametrize(
    ("node", "number", "cause"),
    [
        ("safety_filter", signal.SIGKILL, ""),
        ("cartesian_velocity_controller", signal.SIGKILL, "waiting for the controller"),
        ("libfranka_driver", signal.SIGKILL, "the robot state is stale"),
        ("libfranka_driver", signal.SIGINT, "the robot state is stale"),
    ],
    ids=["filter killed", "controller killed", "driver killed", "driver ended"],
)
def test_a_node_that_ends_at_full_speed_toward_a_wall(graph, node, number, cause):
    rush_at_the_wall(graph)
    graph.processes[node].send_signal(number)
    graph.processes.pop(node).wait(20)
    assert wait_for_rest(graph)[1] > WALL
    graph.wait(lambda: cause in graph.reason)
    assert all(process.poll() is None for process in graph.processes.values())


def test_python_frozen_at_full_speed_toward_a_wall(graph):
    rush_at_the_wall(graph)
    graph.processes["libfranka_driver"].send_signal(signal.SIGUSR1)
    graph.wait(lambda: "the robot state is stale" in graph.reason)
    rest = wait_for_rest(graph)
    graph.wait(lambda: float(graph.values["state_age"]) < 0.1)
    time.sleep(0.5)  # The deadman is still held.
    assert "not armed" in graph.reason and graph.robot.see("tip") == pytest.approx(rest, abs=1e-4)
    assert rest[1] > WALL


@pytest.mark.parametrize("cause", ["cartesian_reflex", "communication_constraints_violation"])
def test_a_reflex_is_named_and_the_arm_button_recovers_without_a_restart(graph, cause):
    rush_at_the_wall(graph, distance=0.04)
    robot, driver = graph.robot, graph.processes["libfranka_driver"]
    if cause == "cartesian_reflex":
        robot.do("collide")
    else:  # The whole process stops, and the 1 kHz loop with it.
        driver.send_signal(signal.SIGSTOP)
        graph.wait(lambda: robot.see("mode") == "kReflex")
        driver.send_signal(signal.SIGCONT)
    graph.wait(lambda: cause in graph.reason and "press the arm button to recover" in graph.reason)
    rest = wait_for_rest(graph)
    time.sleep(0.5)
    assert robot.see("mode") == "kReflex"
    graph.wait(lambda: press_arm(graph) or robot.see("mode") == "kIdle")
    graph.wait(lambda: "recover" not in graph.reason)
    assert "not armed" in graph.reason and robot.see("tip") == pytest.approx(rest, abs=1e-4)
    graph.push(0, 1)
    graph.wait(lambda: graph.position[1] > rest[1] + 0.01, 60)


@pytest.mark.parametrize(("action", "name"), [("user_stop", "user stop"), ("guide", "guiding")])
def test_after_a_person_has_moved_the_arm_it_goes_on_from_there(graph, action, name):
    rush_at_the_wall(graph, distance=0.04)
    graph.robot.do(action)
    graph.wait(lambda: name in graph.reason)
    wait_for_rest(graph)
    graph.robot.guide_to([0.679, 0.13, 0.05])
    graph.wait(lambda: abs(graph.position[1] - 0.13) < 1e-4)
    graph.robot.do("release")
    time.sleep(0.5)
    assert "not armed" in graph.reason
    graph.push(0, 1)
    graph.wait(lambda: graph.position[1] > 0.14, 60)
