"""A `LiveGraph` for a whole arm, which can also send the three streams of commands."""

import itertools

import numpy as np
from live_graph import LiveGraph

from caac_ros.graph import topics
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.wishes import Joints

# isort: split
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from caac_ros.nodes.messages import fill

LAYOUT = load_layout("game_controller")


def twist(*values, frame=""):
    message = TwistStamped()
    message.header.frame_id, values = frame, np.append(values, np.zeros(6))
    fill(message.twist.linear, values[:3]), fill(message.twist.angular, values[3:6])
    return message


def pose(position, quaternion, frame=""):
    message = PoseStamped()
    message.header.frame_id = frame
    fill(message.pose.position, position)
    fill(message.pose.orientation, quaternion).w = float(quaternion[3])
    return message


def joints(**positions):
    return JointState(name=list(positions), position=list(map(float, positions.values())))


def message_for(command):
    return joints(**command.positions) if isinstance(command, Joints) else twist(*command.values)


class ArmGraph(LiveGraph):
    """`stream` is a message to send 50 times a second, a function that gives one, or None.

    `joints` holds the measured positions by name.
    """

    def __init__(self, states=topics.JOINT_STATES):
        super().__init__()
        self.stream, self.joints = None, {}
        self._commands = {
            TwistStamped: self.publisher(TwistStamped, topics.TWIST_COMMAND),
            PoseStamped: self.publisher(PoseStamped, topics.POSE_COMMAND),
            JointState: self.publisher(JointState, topics.JOINT_COMMAND),
        }
        self.gripper = self.publisher(Float64, topics.GRIPPER_COMMAND)
        self.listen(JointTrajectory, topics.JOINT_PLAN, self._on_plan)
        self.listen(JointState, states, self._on_joints)
        self.node.create_timer(0.02, self._send_stream)

    def press(self, *buttons, stick=()):
        self.joy = lambda: LAYOUT.message(stick, buttons)

    def keep_arming(self):
        ticks = itertools.count()
        self.joy = lambda: LAYOUT.message((), ["arm"] * (next(ticks) % 10 > 4))

    def wait_idle(self, timeout=120.0):
        """Until the filter plans, and lacks nothing but someone to drive."""
        self.wait(lambda: self.plan and self.joints and self.position is not None, timeout)
        self.wait(lambda: "waiting" not in self.values.get("reason", "waiting"), timeout)

    def drive(self, stream, until, timeout=60.0):
        """Send `stream` until a condition holds. After a fault, pause it, as its user would.

        Returns how many faults there were.
        """
        for faults in range(20):
            self.stream = stream
            self.wait(lambda: until() or "start it again" in self.reason, timeout)
            if until():
                return faults
            self.stream = None
            self.wait(lambda: not self.values["source"] and "settle" not in self.reason)
            self.stream = stream
            self.wait(lambda: self.values["source"])
        raise AssertionError(f"one fault after another: {self.reason}")

    def _send_stream(self):
        stream = self.stream
        if (message := stream() if callable(stream) else stream) is not None:
            self._commands[type(message)].publish(message)

    def _on_joints(self, message):
        self.joints = dict(zip(message.name, message.position, strict=True))
