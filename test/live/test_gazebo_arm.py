"""A whole arm in Gazebo Harmonic, behind the real nodes. The engine counts the contacts."""

from contextlib import contextmanager

import numpy as np
import pytest
import small_robot
from arm_graph import ArmGraph, pose, twist
from arm_runs import between, operator_stream
from gazebo_graph import join_lock_step
from harmonic import gz_on_the_path  # noqa: F401
from obstacle_messages import SPHERE, deletion, marker

from caac_ros import load_scenario
from caac_ros.graph import topics
from caac_ros.run_log import load_run

# isort: split
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

pytestmark = pytest.mark.gazebo
PATIENCE = 300  # s of wall time, which a busy machine may need for a few simulated ones


@contextmanager
def in_gazebo(scenario, log, states=topics.JOINT_STATES):
    with ArmGraph(states) as graph:
        join_lock_step(graph, graph._send_stream)
        graph.start(backend="gazebo", scenario=str(scenario), log=str(log)).wait_idle(PATIENCE)
        graph.log = log
        yield graph


def rest(graph):
    graph.stream = None
    graph.wait(lambda: not graph.values["source"] and not graph.plan.moves, PATIENCE)


def let_pass(graph, seconds):
    graph.wait(lambda ends=graph.time + seconds: graph.time > ends, PATIENCE)


def assert_survives(graph, scenario, seconds):
    graph.drive(twist(), lambda: graph.values["status"] != "stopped", PATIENCE)
    began, graph.stream = graph.time + 0.1, operator_stream(graph, scenario, "hostile", 0)
    let_pass(graph, seconds)
    rest(graph)
    stops, errors = between(run := load_run(graph.log), began, began + seconds - 0.1)
    assert (stops, graph.contacts()) == (0, 0), graph.values["touched"]
    assert errors.max() < scenario.clearance
    obstacles = [obstacle.name for obstacle in scenario.obstacles]
    assert any(name in limit for limit in run.limits for name in obstacles)


def test_the_panda_picks_a_cube_survives_hostile_input_and_feels_a_new_obstacle(tmp_path):
    with in_gazebo("panda_bin", tmp_path / "run.csv") as graph:
        obstacles, square = graph.publisher(MarkerArray, topics.OBSTACLES), (0.995, 0.0998, 0, 0)

        def go_to(*place):
            graph.drive(pose(place, square), lambda: np.abs(graph.position - place).max() < 2e-3)

        go_to(0.52, 0.06, 0.3)
        go_to(0.52, 0.06, 0.035)
        graph.gripper.publish(Float64(data=0.0))
        graph.wait(lambda: graph.values["held"] == "cube", PATIENCE)
        assert graph.joints["panda_finger_joint1"] < 0.03
        go_to(0.52, 0.06, 0.3)
        rest(graph)
        assert_survives(graph, load_scenario("panda_bin"), 6)

        # On the resting arm, where no filter can keep it off.
        ball = marker("ball", graph.position, 0.02, SPHERE, "panda_link0")
        obstacles.publish(MarkerArray(markers=[ball]))
        graph.wait(lambda: "ball and cube" in graph.values["touched"], PATIENCE)
        obstacles.publish(MarkerArray(markers=[deletion("ball")]))
        graph.wait(lambda: graph.contacts() == graph.contacts(), PATIENCE)


def test_an_arm_from_any_urdf_survives_hostile_input(tmp_path):
    posts = [small_robot.ball(f"ball{y}", (0.5, y, 0.35), 0.1) for y in (-0.3, 0.3)]
    path = small_robot.write(tmp_path, obstacles=posts, start=[0.1, -0.2, 0.4])
    with in_gazebo(path, tmp_path / "run.csv", topics.ALL_JOINT_STATES) as graph:
        assert graph.joints.keys() == {"lift", "shoulder", "elbow", "grip", "follow"}
        assert_survives(graph, load_scenario(path), 4)
