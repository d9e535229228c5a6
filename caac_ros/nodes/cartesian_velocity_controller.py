"""The cartesian_velocity_controller node: plans in, a twist and joint trajectories out."""

import math
import sys

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from caac_ros.control.joint_streamer import JointStreamer
from caac_ros.control.twist_follower import TwistFollower
from caac_ros.errors import CaacError
from caac_ros.filter.plan import Plan
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode, best_effort, run
from caac_ros.nodes.messages import (
    diagnostics,
    fill,
    header,
    read_joints,
    read_plan,
    trajectory_message,
)
from caac_ros.nodes.state_source import StateSource
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.models import MODELS, find_joints


class CartesianVelocityController(CaacNode):
    def __init__(self) -> None:
        super().__init__("cartesian_velocity_controller")
        tracking_error = self.setting("tracking_error")
        self._timeout = self.setting("state_timeout")
        self._state, self._robot_type = StateSource(self), self.setting("robot_type")
        self._follower = TwistFollower(
            self.setting("position_gain"), self.setting("lookahead"), tracking_error, self._timeout
        )
        self._streamer: JointStreamer | None = None
        self._joint_state: JointState | None = None
        self._joints_arrived, self._problem = -math.inf, ""
        if self.setting("drive_joints"):
            kinematics = Kinematics(self.setting("tool_offset"))
            self._streamer = JointStreamer(MODELS[self._robot_type], kinematics, tracking_error)
            self._take_joints = self.polled(JointState, topics.JOINT_STATES)
            self._trajectory = self.create_publisher(JointTrajectory, topics.TRAJECTORY, 1)
        self._twist = self.create_publisher(TwistStamped, topics.CMD_TWIST, 1)
        self._status = self.create_publisher(DiagnosticStatus, topics.CONTROLLER_STATUS, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self.create_subscription(MultiDOFJointTrajectory, topics.PLAN, self._follow, best_effort(5))
        self.create_timer(1 / self.setting("rate"), self._send_twist)
        self.create_timer(0.25, self._report)

    def _follow(self, message: MultiDOFJointTrajectory) -> None:
        now, problem = self.seconds(), ""
        if not now:  # Simulated time has not reached this node yet.
            return
        try:
            plan = read_plan(message, now)
            if self._streamer is not None:
                self._stream(self._streamer, now, plan)
                problem = self._streamer.problem
            if not problem:
                self._follower.follow(plan)
        except CaacError as error:
            problem = f"the controller stopped: {error}"
        if problem != self._problem:
            self._problem = problem
            self._report()
            if problem:
                self.get_logger().warning(problem)

    def _stream(self, streamer: JointStreamer, now: float, plan: Plan) -> None:
        trajectory = streamer.follow(now, plan, self._measured_joints(now))
        if trajectory is not None and self._joint_state is not None:
            names, start = list(self._joint_state.name), float(trajectory.times[0])
            message = trajectory_message(
                [names[index] for index in find_joints(names, self._robot_type)],
                start,
                trajectory.times - start,
                positions=trajectory.positions,
                velocities=trajectory.velocities,
                accelerations=trajectory.accelerations,
            )
            self._trajectory.publish(message)

    def _measured_joints(self, now: float) -> Array | None:
        for message in self._take_joints():
            self._joint_state, self._joints_arrived = message, now
        if not 0 <= now - self._joints_arrived <= self._timeout:
            return None
        joints = read_joints(self._joint_state, self._robot_type)
        return joints if np.isfinite(joints).all() else None

    def _send_twist(self) -> None:
        measurement, now = self._state.poll(), self.seconds()
        if measurement is not None:
            self._follower.measure(now, measurement)
        message = TwistStamped(header=header(now, self._state.frame))
        fill(message.twist.linear, self._follower.velocity(now))
        self._twist.publish(message)

    def _waiting_for(self) -> str:
        if not self.seconds():
            return "/clock"
        output = self._twist if self._streamer is None else self._trajectory
        if not output.get_subscription_count():
            return f"a subscriber to {output.topic_name}"
        try:
            if self._streamer is not None and self._measured_joints(self.seconds()) is None:
                return "joint states"
        except CaacError as error:
            return f"joint states: {error}"
        return ""

    def _report(self) -> None:
        level, text = DiagnosticStatus.OK, "following"
        if self._problem:
            level, text = DiagnosticStatus.ERROR, self._problem
        elif waiting := self._waiting_for():
            level, text = DiagnosticStatus.WARN, f"the controller is waiting for {waiting}"
        report = diagnostics(self.seconds(), self.get_fully_qualified_name(), level, text, {})
        self._status.publish(report.status[0])
        self._diagnostics.publish(report)


def main() -> int:
    return run(CartesianVelocityController)


if __name__ == "__main__":
    sys.exit(main())
