"""The cartesian_velocity_controller node: plans in, a twist and joint trajectories out."""

import sys
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from rclpy.publisher import Publisher
from sensor_msgs.msg import TimeReference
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
from caac_ros.nodes.messages import TrajectoryWriter, diagnostics, fill, header, read_plan
from caac_ros.nodes.pace import CONTROLLER_PRIORITY, Schedule, raise_priority
from caac_ros.nodes.receiver import Receiver
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.nodes.state_source import StateSource
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import MODELS
from caac_ros.scenario import ArmScenario
from caac_ros.teleop.step_grid import USUAL_LOOKAHEAD

_REPORT_PERIOD = 0.1
_HANDOVER_TIME = 0.25  # of silence from one source of plans, before the next is followed
_DELIVERY_TIME = 0.05


class CartesianVelocityController(CaacNode):
    """A whole arm's plans are in the joints already: they get a receipt each, and no twist."""

    def __init__(self) -> None:
        super().__init__("cartesian_velocity_controller")
        self._arm, self._lookahead = arm_scenario(self), USUAL_LOOKAHEAD
        self._joints: JointSource | None = None
        self._controller = self._for_arm(self._arm) if self._arm else self._for_tool()
        topic = topics.trajectory(self.setting("trajectory_controller"))
        if self._joints is not None:
            self._trajectory: Publisher = self.create_publisher(JointTrajectory, topic, 1)
        output = self._twist if self._joints is None else self._trajectory
        self._writer = TrajectoryWriter()
        self._receiver, self._no_receiver = Receiver(self, output), "the ROS graph"
        self._ending, self._reported = False, ""
        self._status = self.create_publisher(DiagnosticStatus, topics.CONTROLLER_STATUS, 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        kind = JointTrajectory if self._arm else MultiDOFJointTrajectory
        topic = topics.JOINT_PLAN if self._arm else topics.PLAN
        jobs = {self._tick: 1 / self.setting("rate"), self._check_receiver: _REPORT_PERIOD}
        if self.get_parameter("use_sim_time").value:
            self._plans = Inbox(self, kind, topic, 5, "plans", self._follow)
            for job, period in jobs.items():
                self.create_timer(period, job)
        else:
            self._plans, self._schedule = Inbox(self, kind, topic, 5, "plans"), Schedule(jobs)
            self._plans.wake_node()
            self.own_pace = self._paced_tick
            raise_priority(CONTROLLER_PRIORITY)

    def _paced_tick(self) -> float:
        for letter in self._plans.take():
            self._follow(letter.open())
        return self._schedule.run()

    def _for_tool(self) -> Controller:
        tracking_error, timeout = self.setting("tracking_error"), self.setting("state_timeout")
        self._state, self._lookahead = StateSource(self), self.setting("lookahead")
        follower = TwistFollower(
            self.setting("position_gain"), self._lookahead, tracking_error, timeout
        )
        self._twist = self.create_publisher(TwistStamped, topics.CMD_TWIST, 1)
        feed_forward = open_feed_forward(self.setting)
        if not self.setting("drive_joints"):
            return Controller(follower, timeout)
        kinematics = Kinematics(self.setting("tool_offset"))
        streamer = JointStreamer(MODELS[self.setting("robot_type")], kinematics, tracking_error)
        self._joints = JointSource(self)
        return Controller(follower, timeout, streamer, self._joints.joints, feed_forward)

    def _for_arm(self, scenario: ArmScenario) -> Controller:
        from caac_ros.control.arm_streamer import ArmStreamer  # Numba is slow to import.

        self._joints, timeout = JointSource(self, scenario.robot), self.setting("state_timeout")
        self._receipts = self.create_publisher(TimeReference, topics.PLAN_RECEIPT, 20)
        feed_forward = open_feed_forward(self.setting, scenario.robot)
        return Controller(None, timeout, ArmStreamer(scenario), self._joints.joints, feed_forward)

    def _follow(self, message: JointTrajectory | MultiDOFJointTrajectory) -> None:
        if self._joints is not None:
            self._joints.poll()
        now = self.seconds()
        if not now or self._ending:  # Zero: simulated time has not reached this node yet.
            return
        if rivalry := self._plans.rivalry():
            self._controller.refuse(rivalry)
        elif not self._plans.senders.overlap(now, _HANDOVER_TIME):
            self._obey(now, message)
        if self._arm and (followed := self._controller.followed):
            taken = header(followed.start).stamp
            self._receipts.publish(TimeReference(header=message.header, time_ref=taken))
        self._report(now)

    def _obey(self, now: float, message: JointTrajectory | MultiDOFJointTrajectory) -> None:
        try:
            if self._arm and list(message.joint_names) != self._arm.robot.joint_names:
                raise CaacError("the plan is for other joints; give both nodes the same scenario")
            columns = len(message.joint_names) if self._arm else 3
            if (plan := read_plan(message, now)).positions.shape[1] != columns:
                raise CaacError("a plan needs a value for each of its joints")
            trajectory = self._controller.follow(now, plan)
        except CaacError as error:
            self._controller.refuse(str(error))
            return
        if trajectory is not None and self._joints is not None:
            self._trajectory.publish(self._writer.message(self._joints.joints.names, trajectory))

    def _tick(self) -> None:
        if self._joints is not None:
            self._joints.poll()
        if (follower := self._controller.follower) is not None:
            measurement, now = self._state.poll(), self.seconds()
            if measurement is not None:
                follower.measure(now, measurement)
            self._send_twist(now, follower.velocity(now))
        self._report(self.seconds())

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
        return self.seconds() >= self._controller.busy_until

    def close(self) -> None:
        if not self._arm:  # Some robots repeat the last twist for ever.
            self._send_twist(self.seconds(), np.zeros(3))
        time.sleep(_DELIVERY_TIME)


def main() -> int:
    return run(CartesianVelocityController)


if __name__ == "__main__":
    sys.exit(main())
