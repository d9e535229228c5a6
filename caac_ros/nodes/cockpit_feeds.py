"""What the cockpit node hears of the robot, for each kind of scenario."""

import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from geometry_msgs.msg import AccelStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import MultiDOFJointTrajectory

from caac_ros.cockpit import ArmFrame, Frame
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.messages import xyz
from caac_ros.nodes.state_source import StateSource
from caac_ros.polytope import Array
from caac_ros.robot.gripper import Gripper
from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario import ArmScenario, Scenario

_STALE_AFTER = 0.5


class ToolFeed:
    """`poll` brings `frame` up to date, given the values of the filter's diagnostics."""

    def __init__(self, node: CaacNode, scenario: Scenario) -> None:
        self._scenario, self._state, self._arm = scenario, StateSource(node), JointSource(node)
        self._kinematics = Kinematics(node.setting("tool_offset"))
        still = [0.0] * scenario.dimension
        self.frame = Frame(scenario.start.tolist(), still, still, still, "stopped")
        self._take_plan = node.polled(MultiDOFJointTrajectory, topics.PLAN)
        self._take_user = node.polled(AccelStamped, topics.USER_ACCEL)
        self._take_applied = node.polled(AccelStamped, topics.CMD_ACCEL)

    def poll(self, report: Mapping[str, str]) -> None:
        frame, axes = self.frame, self._scenario.dimension
        if (measurement := self._state.poll()) and np.isfinite(measurement.position).all():
            frame.position = measurement.position[:axes].tolist()
        for plan in self._take_plan():
            with suppress(IndexError):
                frame.velocity = xyz(plan.points[0].velocities[0].linear)[:axes].tolist()
        for user in self._take_user():
            frame.user = xyz(user.accel.linear)[:axes].tolist()
        for applied in self._take_applied():
            frame.applied = xyz(applied.accel.linear)[:axes].tolist()
        if self._arm.poll() and np.isfinite(self._arm.joints.positions).all():
            frame.arm = self._kinematics.skeleton(self._arm.joints.positions).tolist()
        goals, radius = self._scenario.goals[frame.goals_reached :], self._scenario.robot_radius
        if goals and goals[0].reached(frame.position, frame.velocity, radius):
            frame.goals_reached += 1


class ArmFeed:
    """The same for a whole arm. Joints that are no longer heard of are unknown, not still."""

    def __init__(self, node: CaacNode, scenario: ArmScenario) -> None:
        self._scenario, self._robot = scenario, scenario.robot
        self.frame, self._arm = ArmFrame({}, "stopped"), JointSource(node, scenario.robot)
        self._fingers = Gripper(scenario.robot).positions(1.0)  # As the filter takes them to be.
        arm_topic = topics.joint_states(node.setting("joint_states_topic"), self._robot.joint_names)
        # Franka's driver has the fingers on the slow topic only.
        self._take_fingers = [
            node.polled(JointState, topic, depth=2)
            for topic in {arm_topic, topics.ALL_JOINT_STATES}
        ]
        self._take_asked = node.polled(JointState, topics.ASKED_JOINTS)
        self._tool, self._measured_at = np.zeros(3), np.inf
        self._arm_heard = self._asked_heard = -np.inf

    def poll(self, report: Mapping[str, str]) -> None:
        frame, now = self.frame, time.monotonic()
        for message in (message for take in self._take_fingers for message in take()):
            named = zip(message.name, message.position, strict=False)
            self._fingers |= {name: at for name, at in named if name in self._fingers}
        if (measurement := self._arm.measurement()) and np.isfinite(measurement.position).all():
            self._follow(measurement.position, measurement.time)
            self._arm_heard = now
        elif now - self._arm_heard > _STALE_AFTER:
            frame.joints, frame.speed = {}, np.nan
        for message in self._take_asked():
            frame.asked = dict(zip(message.name, message.position, strict=False))
            self._asked_heard = now
        if now - self._asked_heard > _STALE_AFTER:
            frame.asked = {}
        frame.gap, frame.pair = float(report.get("gap", "nan")), report.get("pair", "").splitlines()
        frame.limit, frame.joint = report.get("limit", ""), report.get("joint", "")
        frame.source, frame.frame = report.get("source", ""), report.get("frame", "base")
        frame.precision = report.get("precision") == "True"

    def _follow(self, q: Array, measured_at: float) -> None:
        frame, tool = self.frame, self._robot.tool_pose(q)[:3, 3]
        frame.joints = self._fingers | dict(zip(self._robot.joint_names, q.tolist(), strict=True))
        elapsed = measured_at - self._measured_at
        velocity = (tool - self._tool) / elapsed if elapsed > 0 else np.zeros(3)
        frame.speed, self._tool, self._measured_at = (
            float(np.linalg.norm(velocity)),
            tool,
            measured_at,
        )
        goals = self._scenario.goals[frame.goals_reached :]
        if goals and goals[0].reached(tool, velocity, 0.0):
            frame.goals_reached += 1
