"""The safety_filter node over DDS, on the built-in simulator."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import pad, shipped_sets
from live_graph import LiveGraph

# isort: split
# After live_graph, which skips these tests where ROS is absent.
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import DescribeParameters
from sensor_msgs.msg import JoyFeedback
from visualization_msgs.msg import MarkerArray

from caac_ros.graph import topics
from caac_ros.graph.description import NODE_PARAMETERS, Process
from caac_ros.graph.supervisor import command_line
from caac_ros.nodes import messages
from caac_ros.run_log import load_run
from caac_ros.sim.judge import Judge


@pytest.fixture(scope="module")
def shared_graph():
    with LiveGraph() as graph:
        graph.listen(JoyFeedback, topics.JOY_FEEDBACK)
        graph.listen(MarkerArray, topics.MARKERS)
        graph.listen(TwistStamped, topics.CMD_TWIST)
        yield graph.start()


@pytest.fixture
def graph(shared_graph):
    shared_graph.wait_ready()
    return shared_graph


def get_moving(graph):
    """Along the first corridor, toward whichever end is further."""
    graph.push(0, -1 if graph.position[1] > 0.11 else 1)
    graph.wait(lambda: abs(graph.velocity[1]) > 0.03)


def test_a_wall_stops_the_tool_and_the_pad_rumbles(graph):
    graph.push(1, 0)
    # The tool, not the plan: that runs ahead while DDS is still connecting or a node is held up.
    graph.wait(lambda: graph.position[0] > 0.682 and graph.values["status"] == "corrected")
    graph.wait_for_rest()
    assert graph.plan.positions[:, 0].max() <= 0.6825
    assert np.array(graph.seen["trail"])[:, 0].max() < 0.695 - 0.0095
    rumbles = graph.seen[topics.JOY_FEEDBACK]
    graph.wait(lambda: rumbles and rumbles[-1].intensity == pytest.approx(0.5))
    graph.joy = lambda: pad(deadman=False)
    graph.wait(lambda: rumbles[-1].intensity == 0)


@pytest.mark.parametrize(
    "joy, reason",
    [
        (pad((0, 1), deadman=False), "released"),
        (None, "silent"),
        (([0.0], [1]), "too short"),
        (pad((np.nan, 0)), "non-finite"),
    ],
)
def test_a_gamepad_fault_brakes_to_rest_and_is_named(graph, joy, reason):
    get_moving(graph)
    graph.joy = lambda: joy
    graph.wait(lambda: reason in graph.reason and not graph.plan.moves)
    graph.wait_for_rest()


def test_it_publishes_diagnostics_markers_and_a_twist(graph):
    get_moving(graph)
    assert {"status", "solve_time", "tracking_error", "joy_age", "state_age"} <= set(graph.values)
    markers = graph.wait(lambda: graph.seen[topics.MARKERS])[-1].markers
    assert {marker.ns for marker in markers} == {"walls", "goals", "tool", "user", "applied"}
    twists = graph.seen[topics.CMD_TWIST]
    graph.wait(lambda: twists and abs(twists[-1].twist.linear.y) > 0.03)


def test_every_parameter_is_declared_and_described(graph):
    client = graph.node.create_client(DescribeParameters, "safety_filter/describe_parameters")
    graph.wait(client.service_is_ready)
    names = NODE_PARAMETERS["safety_filter"]
    reply = client.call_async(DescribeParameters.Request(names=names))
    graph.wait(reply.done)
    assert [d.name for d in reply.result().descriptors if d.description] == names


def test_a_goal_seeker_finishes_the_peg_maze_and_the_run_is_logged(tmp_path):
    sets = shipped_sets("panda_maze")
    scenario, artifact = sets.scenario, tmp_path / "maze.npz"
    sets.save(artifact)
    with LiveGraph() as graph:
        graph.start(artifact=str(artifact), log=str(tmp_path / "run.csv")).wait_ready()
        graph.seek_goals(sets)
        graph.wait(lambda: scenario.goals[0].reached(graph.position[:2], 0, 0.0095), 300)
    trail = np.array(graph.seen["trail"])[:, :2]
    assert Judge(scenario).clearance(np.hstack([trail, 0 * trail]), 0 * trail).min() > 0
    # The alarm ends a node whose DDS hangs on the way out.
    assert {process.returncode for process in graph.processes.values()} - {-signal.SIGALRM} == {0}
    assert np.nanmax(np.abs(load_run(tmp_path / "run.csv").tracking[:, 1:])) > 0


def test_a_scenario_without_tracking_error_gets_an_ideal_robot():
    with LiveGraph() as graph:
        graph.start(scenario="study_maze", viewpoint=90).wait_ready()
        graph.push(1, 0)  # Up on the stick is +y.
        graph.wait(lambda: graph.position[1] > 99.499)
        graph.wait_for_rest()
    assert np.array(graph.seen["trail"])[:, 1].max() <= 100.7 - 1.2


def test_state_faults_latch_until_the_deadman_is_pressed_again():
    with LiveGraph() as graph:
        source, pose = graph.publisher(PoseStamped, topics.CURRENT_POSE), {}

        def publish():
            if pose["frame"] is not None:
                message = PoseStamped(header=messages.header(0, pose["frame"]))
                messages.fill(message.pose.position, [0.679, pose["y"], 0.05])
                source.publish(message)

        sound = {"frame": "fr3_link0", "y": 0.141}
        pose.update(sound)
        graph.node.create_timer(1 / 30, publish)
        graph.start(only=["safety_filter"], state_timeout=1)  # A hiccup must not latch first.
        faults = {
            "stale": {"frame": None},
            "frame 'map'": {"frame": "map"},
            "tracking_error": {"y": 0.13},
        }
        for reason, fault in faults.items():
            graph.wait_ready()
            graph.push(0, 0)
            graph.wait(lambda: graph.values["status"] == "passed")
            pose.update(fault)
            graph.wait(lambda reason=reason: reason in graph.reason)
            graph.joy = lambda: pad((0, -1))
            pose.update(sound)
            time.sleep(0.7)
            assert graph.values["status"] == "stopped" and not graph.plan.moves


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"scenario": "nowhere"}, "no such scenario"),
        ({"input_mode": "velocty"}, "did you mean 'velocity'"),
        ({"require_armng": True}, "did you mean 'require_arming'"),
        ({"joy_timeout": -1}, "joy_timeout: must be a number from"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_one_line(parameters, message):
    command = command_line(Process("caac_ros", "safety_filter", parameters), "refused")
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1
    assert message in ended.stderr and "Traceback" not in ended.stderr


HANGING_NODE = """
import os, signal, time
from caac_ros.nodes.base import CaacNode, run

class Hanging(CaacNode):
    def __init__(self):
        super().__init__("hanging")
        self.create_timer(0.1, lambda: os.kill(os.getpid(), signal.SIGTERM))

    def close(self):
        print("closed", flush=True)

    def destroy_node(self):
        time.sleep(600)

run(Hanging)
"""


def test_a_node_that_hangs_on_its_way_out_still_ends_with_its_files_closed():
    ended = subprocess.run([sys.executable, "-c", HANGING_NODE], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stdout) == (-signal.SIGALRM, b"closed\n")


def test_whole_numbers_do_for_floats_and_the_optional_packages_can_be_absent(capfd):
    optional = ["gurobipy", "mujoco", "matplotlib", "aiohttp"]
    absent = f"import sys; sys.modules.update(dict.fromkeys({optional}))"
    given = {"viewpoint": 90, "joy_timeout": 1, "tool_offset": [0, 0, 0.1], "colour": "red"}
    process = Process("caac_ros", "safety_filter", {**given, "scenario": "clutter.yaml"})
    with LiveGraph() as graph:
        command = command_line(process, graph.namespace)
        start = f"{absent}; from caac_ros.nodes.safety_filter import main; main()"
        graph.spawn("filter", [command[0], "-c", start, *command[3:]])
        graph.wait(lambda: "waiting for the robot state" in graph.reason)
    said = capfd.readouterr().err
    assert "colour: unknown parameter" in said
    assert "shipped" in graph.values["warnings"] and graph.values["warnings"] in said
