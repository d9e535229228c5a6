"""The cartesian_velocity_controller node: plans in, a twist and joint trajectories out."""

import sys
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from caac_ros.control.controller import Controller
from caac_ros.control.joint_streamer import JointStreamer
from caac_ros.control.twist_follower import TwistFollower
from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.graph.lead import open_feed_forward
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.messages import diagnostics, fill, header, read_plan, trajectory_message
from caac_ros.nodes.receiver import Receiver
from caac_ros.nodes.state_source import StateSource
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import MODELS

_REPORT_PERIOD = 0.1
_HANDOVER_TIME = 0.25  # of silence from one source of plans, before the next is followed
_DELIVERY_TIME = 0.05


class CartesianVelocityController(CaacNode):
    def __init__(self) -> None:
        super().__init__("cartesian_velocity_controller")
        tracking_error, timeout = self.setting("tracking_error"), self.setting("state_timeout")
        self._state, self._lookahead = StateSource(self), self.setting("lookahead")
        follower = TwistFollower(
            self.setting("position_gain"), self._lookahead, tracking_error, timeout
        )
        output = self._twist = self.create_publisher(TwistStamped, topics.CMD_TWIST, 1)
        self._controller = Controller(follower, timeout)
        self._joints: JointSource | None = None
        if self.setting("drive_joints"):
            kinematics = Kinematics(self.setting("tool_offset"))
            streamer = JointStreamer(MODELS[self.setting("robot_type")], kinematics, tracking_error)
            self._joints = JointSource(self)
            joints, feed_forward = self._joints.joints, open_feed_forward(self.setting)
            self._controller = Controller(follower, timeout, streamer, joints, feed_forward)
            output = self._trajectory = self.create_publisher(JointTrajectory, topics.TRAJECTORY, 1)
        self._receiver, self._no_receiver = Receiver(self, output), "the ROS graph"
        self._ending, self._reported = False, ""
        self._status = self.create_publisher(DiagnosticStatus, topics.CONTROLLER_STATUS, 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._plans = Inbox(self, MultiDOFJointTrajectory, topics.PLAN, 5, "plans", self._follow)
        self.create_timer(1 / self.setting("rate"), self._tick)
        self.create_timer(_REPORT_PERIOD, self._check_receiver)

    def _follow(self, message: MultiDOFJointTrajectory) -> None:
        if self._joints is not None:
            self._joints.poll()
        now = self.seconds()
        if not now or self._ending:  # Zero: simulated time has not reached this node yet.
            return
        if rivalry := self._plans.rivalry():
            self._controller.refuse(rivalry)
        elif not self._plans.senders.overlap(now, _HANDOVER_TIME):
            self._obey(now, message)
        self._report(now)

    def _obey(self, now: float, message: MultiDOFJointTrajectory) -> None:
        try:
            trajectory = self._controller.follow(now, read_plan(message, now))
        except CaacError as error:
            self._controller.refuse(str(error))
            return
        if trajectory is not None and self._joints is not None:
            start = float(trajectory.times[0])
            command = trajectory_message(
                self._joints.joints.names,
                start,
                trajectory.times - start,
                positions=trajectory.positions,
                velocities=trajectory.velocities,
                accelerations=trajectory.accelerations,
            )
            self._trajectory.publish(command)

    def _tick(self) -> None:
        if self._joints is not None:
            self._joints.poll()
        measurement, now = self._state.poll(), self.seconds()
        if measurement is not None:
            self._controller.follower.measure(now, measurement)
        self._send_twist(now, self._controller.follower.velocity(now))
        self._report(now)

    def _send_twist(self, now: float, velocity: Array) -> None:
        message = TwistStamped(header=header(now, self._state.frame))
        fill(message.twist.linear, velocity)
        self._twist.publish(message)

    def _check_receiver(self) -> None:
        self._no_receiver = self._receiver.lacking()
        if self._receiver.inactive:
            self._controller.driver_restarted()
        if self._joints is not None:
            self._joints.poll()
        self._report(self.seconds(), always=True)

    def _report(self, now: float, always: bool = False) -> None:
        no_joints = self._controller.watch_joints(now)
        level, text = DiagnosticStatus.OK, "following"
        if self._joints is not None and (rivalry := self._joints.rivalry(now)):
            level, text = DiagnosticStatus.ERROR, f"the controller stopped: {rivalry}"
        elif self._controller.refusal:
            level, text = DiagnosticStatus.ERROR, self._controller.refusal
        elif waiting := ("" if now else "/clock") or self._no_receiver or no_joints:
            level, text = DiagnosticStatus.WARN, f"the controller is waiting for {waiting}"
        if text != self._reported and level == DiagnosticStatus.ERROR and not self._ending:
            self.get_logger().warning(text)
        if always or text != self._reported:
            self._reported, name = text, self.get_fully_qualified_name()
            report = diagnostics(now, name, level, text, {"lookahead": self._lookahead})
            self._status.publish(report.status[0])
            self._diagnostics.publish(report)

    def wind_down(self) -> bool:
        if not self._ending:
            self._ending = True
            self._controller.refuse("it was told to end")
        return self.seconds() >= self._controller.follower.busy_until

    def close(self) -> None:
        self._send_twist(self.seconds(), np.zeros(3))  # Some robots repeat the last one for ever.
        time.sleep(_DELIVERY_TIME)


def main() -> int:
    return run(CartesianVelocityController)


if __name__ == "__main__":
    sys.exit(main())
