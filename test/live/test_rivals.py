"""What only the real graph shows: second senders, receivers that move nothing, and Ctrl-C."""

import signal
from contextlib import contextmanager

import pytest
from franka_source import NAMES, PEG, START_JOINTS
from helpers import pad
from live_graph import LiveGraph, rclpy

# isort: split
# After live_graph, which skips these tests where ROS is absent.
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import AccelStamped, PoseStamped, TwistStamped
from sensor_msgs.msg import JointState, Joy
from std_msgs.msg import Empty
from trajectory_msgs.msg import JointTrajectory

from caac_ros.graph import topics
from caac_ros.graph.parts import Process
from caac_ros.graph.supervisor import command_line
from caac_ros.nodes.messages import fill, xyz


@pytest.fixture(scope="module")
def graph():
    with LiveGraph() as started:
        yield started.start()


@contextmanager
def sending(graph, name, topic, message):
    """Another node, which publishes `message` at 30 Hz."""
    node = rclpy.create_node(name, namespace=graph.namespace, context=graph.node.context)
    publisher = node.create_publisher(type(message), topic, 1)
    speaking = [True]
    graph.node.create_timer(1 / 30, lambda: speaking and publisher.publish(message))
    graph.others.append(node)
    try:
        yield node
    finally:
        speaking.clear()  # Its publisher stays, and being silent is no rival.


def idle_pad():
    axes, buttons = pad(deadman=False)
    return Joy(axes=axes, buttons=buttons)


def pose_at_the_start():
    message = PoseStamped()
    fill(message.pose.position, [0.679, 0.141, 0.05])
    return message


@pytest.mark.parametrize(
    "topic, message",
    [
        (topics.CMD_ACCEL, AccelStamped),
        (topics.JOY, idle_pad),
        (topics.CURRENT_POSE, pose_at_the_start),
    ],
)
def test_a_second_sender_stops_the_arm_by_name(graph, topic, message):
    graph.wait_ready()
    with sending(graph, "leftover", topic, message()):
        graph.wait(lambda: f"/{topic} (" in graph.reason and "/leftover" in graph.reason)
        assert graph.values["status"] == "stopped"


def test_a_second_filter_stops_the_arm_and_its_death_frees_it(graph):
    graph.wait_ready()
    command = command_line(Process("caac_ros", "safety_filter"), graph.namespace)
    graph.spawn("leftover", [*command, "-r", "__node:=leftover", "-r", "diagnostics:=unheard"])
    graph.wait(lambda: "source of plans" in graph.reason and "/leftover" in graph.reason, 60)
    graph.joy = lambda: pad((0, -1))
    graph.wait_for_rest()
    assert graph.position[1] == pytest.approx(0.141, abs=1e-3)
    graph.processes["leftover"].kill()
    graph.wait_ready(15)  # DDS lists a killed node for 20 s.


def test_ctrl_c_at_speed_plays_out_the_stop_and_ends_on_zero(graph):
    graph.listen(TwistStamped, topics.CMD_TWIST)
    graph.wait_ready()
    twists = graph.seen[topics.CMD_TWIST]
    graph.push(0, -1)
    graph.wait(lambda: twists and twists[-1].twist.linear.y < -0.035)
    controller = graph.processes["cartesian_velocity_controller"]
    controller.send_signal(signal.SIGINT)
    controller.wait(30)
    graph.wait(lambda: not xyz(twists[-1].twist.linear).any())
    graph.wait(lambda: graph.values["status"] == "stopped")


def test_the_controller_is_ready_only_with_an_active_receiver_and_the_arm_s_joints():
    with LiveGraph() as graph:
        graph.listen(DiagnosticStatus, topics.CONTROLLER_STATUS)
        reports = graph.seen[topics.CONTROLLER_STATUS]

        def says(words):
            graph.wait(lambda: reports and words in reports[-1].message, 60)

        def subscribe(node):
            node.create_subscription(JointTrajectory, topics.TRAJECTORY, lambda _: None, 1)

        given = {"drive_joints": True, "tool_offset": PEG}
        process = Process("caac_ros", "cartesian_velocity_controller", given)
        graph.spawn("controller", command_line(process, graph.namespace))
        arm = JointState(name=NAMES, position=START_JOINTS.tolist())
        fingers = JointState(name=["fr3_finger_joint1"], position=[0.0])
        state = f"{topics.TRAJECTORY_CONTROLLER}/controller_state"
        with sending(graph, "gripper", topics.JOINT_STATES, fingers):
            with sending(graph, "rosbag2_recorder", "events/write_split", Empty()) as recorder:
                subscribe(recorder)
                says("other than a recorder")
            with sending(graph, topics.TRAJECTORY_CONTROLLER, state, Empty()) as receiver:
                subscribe(receiver)
                says("joint states")
                with sending(graph, "driver", topics.JOINT_STATES, arm):
                    says("following")
                    with sending(graph, "leftover", topics.JOINT_STATES, arm):
                        says("more than one source of joint states")
                says("joint states: they are stale")
            says("which is inactive")
