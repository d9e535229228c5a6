"""A Franka driver's state, in its real messages, for a peg at the maze's start."""

import os

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from caac_ros import load_scenario
from caac_ros.control.reach import start_joints
from caac_ros.graph import topics
from caac_ros.graph.description import PACKAGE
from caac_ros.graph.parts import Process
from caac_ros.graph.supervisor import command_line
from caac_ros.nodes.base import best_effort
from caac_ros.nodes.messages import fill
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import FR3
from caac_ros.robot.names import joint_names

START, PEG = np.array([0.679, 0.141, 0.05]), [0.0, 0.0, 0.1]
KINEMATICS, NAMES = Kinematics(PEG), joint_names("fr3")
START_JOINTS = start_joints(load_scenario("panda_maze"), FR3, KINEMATICS, START[2])


class Source:
    """A driver's state for an end effector that points down, 0.1 m above the peg's tip."""

    def __init__(self, kind):
        self.kind, self.topic = kind, topics.ROBOT_STATE
        above = START + [0, 0, 0.1]
        pose = PoseStamped()
        pose.header.frame_id, pose.pose.orientation.x, pose.pose.orientation.w = "base", 1.0, 0.0
        fill(pose.pose.position, above)
        if kind == "current_pose":
            self.message, self.header, self.topic = pose, pose.header, topics.CURRENT_POSE
            return
        joints = JointState(name=NAMES, position=START_JOINTS.tolist())
        joints.velocity = joints.effort = [0.0] * 7
        if kind == "joint_states":
            self.message, self.topic = joints, topics.JOINT_STATES
            return
        name = {"robot_state": "FrankaRobotState", "franka_state": "FrankaState"}[kind]
        messages = pytest.importorskip("franka_msgs.msg", reason="franka_msgs is not sourced")
        if not hasattr(messages, name):
            pytest.skip(f"this franka_msgs has no {name}")
        self.message = message = getattr(messages, name)()
        message.robot_mode = message.ROBOT_MODE_MOVE
        if kind == "robot_state":
            message.o_t_ee, self.header = pose, pose.header
            message.measured_joint_state = message.measured_joint_motor_state = joints
            message.desired_joint_state = message.tau_ext_hat_filtered = joints
        else:
            matrix = np.diag([1.0, -1.0, -1.0, 1.0])
            matrix[:3, 3] = above
            message.o_t_ee, self.header = matrix.ravel("F"), message.header

    def feed(self, graph):
        """At 30 Hz, and best-effort as franka_ros2's pose is."""
        self.publisher = graph.node.create_publisher(type(self.message), self.topic, best_effort(1))
        graph.node.create_timer(1 / 30, lambda: self.publisher.publish(self.message))
        parameters = {"state_source": self.kind, "tool_offset": PEG, "working_height": 0.05}
        node = Process(PACKAGE, "safety_filter", {**parameters, "state_timeout": 2.0})
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # As the launch file sets it.
        graph.spawn("safety_filter", command_line(node, graph.namespace), env=environment)
        graph.wait(lambda: graph.plan, 60)
