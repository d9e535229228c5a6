"""The libfranka_driver node: a Franka arm and its Hand, behind the other back ends' topics."""

import math
import platform
import sys
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, Float64
from trajectory_msgs.msg import JointTrajectory

from caac_ros.errors import CaacError
from caac_ros.geometry.poses import pose_from, to_quaternion
from caac_ros.graph import topics
from caac_ros.graph.drivers import check_libfranka, driven_franka
from caac_ros.libfranka.connection import RobotState
from caac_ros.libfranka.driver import Driver
from caac_ros.nodes.base import CaacNode, best_effort, run
from caac_ros.nodes.messages import diagnostics, fill, header, read_trajectory
from caac_ros.nodes.pace import DRIVER_PRIORITY, Schedule, raise_priority
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import MODELS
from caac_ros.robot.names import joint_names

_PERIOD = 0.01
_REPORT_PERIOD = 0.1
_ARMED_FOR = 0.5  # s after the filter last said so


class LibfrankaDriver(CaacNode):
    """Its end effector is the tool's tip, whichever one is set in Desk."""

    def __init__(self) -> None:
        super().__init__("libfranka_driver")
        address = self.setting("robot_ip")
        check_libfranka(address, self.get_parameter("use_sim_time").value)
        if scenario := arm_scenario(self):
            robot = scenario.robot
            self._robot_type, self._frame = driven_franka(robot), robot.description.root
            self._tool_pose: Callable[[Array], Array] = robot.tool_pose
        else:
            self._robot_type = self.setting("robot_type")
            self._frame = self.setting("base_frame") or "base"
            kinematics = Kinematics(self.setting("tool_offset"))
            self._tool_pose = lambda joints: pose_from(*kinematics.pose(joints))
        force = self.setting("grasp_force")
        self._driver = Driver(
            address, MODELS[self._robot_type], force if self.setting("hand") else None
        )
        self._armed_at, self._reported_at, self._reported = -math.inf, -math.inf, "starting"

        trajectories = topics.trajectory(self.setting("trajectory_controller"))
        states = self.setting("joint_states_topic") or topics.JOINT_STATES
        self._take_trajectory = self.polled(JointTrajectory, trajectories)
        self._take_grip = self.polled(Float64, topics.GRIPPER_COMMAND)
        self._take_armed = self.polled(Bool, topics.ARMED)
        self._take_press = self.polled(Empty, topics.ARM_BUTTON)
        self._pose = self.create_publisher(PoseStamped, topics.CURRENT_POSE, best_effort(1))
        self._joints = self.create_publisher(JointState, states, 1)
        self._status = self.create_publisher(DiagnosticStatus, topics.DRIVER_STATUS, 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self.own_pace = Schedule({self._tick: _PERIOD}).run
        raise_priority(DRIVER_PRIORITY, inherited=True)  # The 1 kHz loop starts from this thread.

    def _tick(self) -> None:
        if self._take_press():
            self._driver.recover()
        self._hear_trajectory()
        self._hear_grip()
        now = self.seconds()
        state = self._driver.tick(now)
        self._report(now)
        if state is not None:
            self._publish_state(now, state)

    def _hear_trajectory(self) -> None:
        for message in self._take_trajectory():
            now = self.seconds()
            try:
                problem = self._driver.follow(now, read_trajectory(message, now, self._robot_type))
            except CaacError as error:
                problem = str(error)
            if problem and not self._driver.problem:
                self.get_logger().error(f"trajectory rejected: {problem}", throttle_duration_sec=1)

    def _hear_grip(self) -> None:
        now = self.seconds()
        for armed in self._take_armed():
            self._armed_at = now if armed.data else -math.inf
        for opening in self._take_grip():
            try:
                if not 0 <= now - self._armed_at <= _ARMED_FOR:
                    raise CaacError("the robot is not armed")
                self._driver.grip(opening.data)
            except CaacError as error:
                self.get_logger().warning(
                    f"gripper command ignored: {error}", throttle_duration_sec=1
                )

    def _publish_state(self, now: float, state: RobotState) -> None:
        tool = self._tool_pose(state.joints)
        position, quaternion = tool[:3, 3], to_quaternion(tool[:3, :3])
        pose = PoseStamped(header=header(now, self._frame))
        fill(pose.pose.position, position)
        fill(pose.pose.orientation, quaternion).w = quaternion[3]
        self._pose.publish(pose)
        names, positions = joint_names(self._robot_type), state.joints.tolist()
        velocities = state.velocities.tolist()
        if (hand := self._driver.hand) is not None:  # The Hand reports no speed.
            names = names + [f"{self._robot_type}_finger_joint{number}" for number in (1, 2)]
            positions, velocities = positions + [hand.opening / 2] * 2, velocities + [0.0] * 2
        message = JointState(
            header=header(now), name=names, position=positions, velocity=velocities
        )
        self._joints.publish(message)

    def _report(self, now: float) -> None:
        driver, problem = self._driver, self._driver.problem
        if problem == self._reported and 0 <= now - self._reported_at < _REPORT_PERIOD:
            return
        if problem != self._reported:
            self.get_logger().info(problem or "the robot is ready")
        self._reported_at, self._reported = now, problem
        values: dict[str, object] = {"realtime_kernel": "PREEMPT_RT" in platform.version()}
        connection, state, hand = driver.connection, driver.state, driver.hand
        if connection is not None and state is not None:
            values |= {"realtime_priority": connection.has_priority, "delivered": driver.delivered}
            values["end_effector"] = state.end_effector.round(5).tolist()
        if hand is not None:
            values["grasping"] = hand.grasping
        level = DiagnosticStatus.OK
        if problem:
            level = DiagnosticStatus.WARN if driver.busy else DiagnosticStatus.ERROR
        report = diagnostics(
            now, self.get_fully_qualified_name(), level, problem or "ready", values
        )
        self._status.publish(report.status[0])
        self._diagnostics.publish(report)

    def close(self) -> None:
        self._driver.close(self.seconds())


def main() -> int:
    return run(LibfrankaDriver)


if __name__ == "__main__":
    sys.exit(main())
