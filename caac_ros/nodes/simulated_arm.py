"""The face that a simulated arm shows to ROS: the same topics as the robot's driver."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from caac_ros.errors import CaacError
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_scenario
from caac_ros.graph.parameters import SIMULATED_HEIGHT
from caac_ros.nodes.base import CaacNode, best_effort
from caac_ros.nodes.messages import diagnostics, fill, header, read_trajectory
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.nodes.world import WorldFollower
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.names import joint_names
from caac_ros.scenario import Scenario
from caac_ros.sim.changes import WalledEngine
from caac_ros.sim.engine import Engine
from caac_ros.sim.stage import Stage, arm_stage, tool_stage
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_PERIOD = 0.01


class SimulatedArm(CaacNode):
    """Its end effector is the tool's tip. `whole_arm` is the scenario, if that has a robot.

    Otherwise it is a Panda that holds the tool of `scenario`, with `kinematics`, at `height`.
    """

    scenario: Scenario

    def __init__(self) -> None:
        super().__init__("simulator")
        self.whole_arm = arm_scenario(self)
        robot = self.whole_arm.robot if self.whole_arm else None
        if robot is None:
            self.scenario = open_scenario(self.setting("scenario"), self.setting("artifact"))
            self.kinematics = Kinematics(self.setting("tool_offset"))
            height = self.setting("working_height")
            self.height = SIMULATED_HEIGHT if height is None else height
        self._names = robot.joint_names if robot else joint_names("panda")
        self._frame = robot.description.root if robot else "base"
        self.trajectory_topic = topics.trajectory(self.setting("trajectory_controller"))
        states = topics.joint_states(self.setting("joint_states_topic"), self._names)
        self._pose = self.create_publisher(PoseStamped, topics.CURRENT_POSE, best_effort(1))
        self._joints = self.create_publisher(JointState, states, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)

    def stage(self) -> Stage:
        if self.whole_arm:
            return arm_stage(self.whole_arm)
        return tool_stage(self.scenario, self.kinematics, self.height)

    def connect(self, arm: Engine) -> None:
        """It follows the filter's obstacles, and a whole arm takes the gripper's commands."""

        def grip(message: Float64) -> None:
            try:
                arm.command_gripper(message.data)
            except CaacError as error:
                self.get_logger().error(str(error), throttle_duration_sec=1.0)

        if self.whole_arm:
            self.create_subscription(Float64, topics.GRIPPER_COMMAND, grip, best_effort(10))
            WorldFollower(self, arm, self.whole_arm)
        else:
            walled = WalledEngine(arm, self.stage(), self.scenario, self.height)
            WorldFollower(self, walled, self.scenario)

    def run_in_real_time(self, arm: Engine) -> None:
        take = self.polled(JointTrajectory, self.trajectory_topic, depth=100)

        def tick() -> None:
            now = self.seconds()
            # If this process is late, so is the physics. A stamp says when its trajectory was sent.
            for message in take():
                arm.advance(min(max(seconds(message.header.stamp), arm.time), now))
                self.accept(arm.follower, message, arm.time)
            arm.advance(now)
            self.publish_arm(arm)

        self.connect(arm)
        self.create_timer(_PERIOD, tick)

    def accept(self, follower: TrajectoryFollower, message: JointTrajectory, now: float) -> bool:
        try:
            problem = follower.replace(now, read_trajectory(message, now, self._names))
        except CaacError as error:
            problem = str(error)
        if problem:
            self.get_logger().error(f"trajectory rejected: {problem}", throttle_duration_sec=1.0)
        return not problem

    def publish_arm(self, arm: Engine) -> None:
        others = arm.other_joints if self.whole_arm else None
        self.publish_state(arm.time, arm.joints, arm.joint_velocities, *arm.tool_pose(), others)

    def publish_state(
        self,
        time: float,
        joints: Array,
        velocities: Array,
        position: Array,
        quaternion: Array,
        others: Mapping[str, float] | None = None,
    ) -> None:
        """`quaternion` is w, x, y, z. `others` are joints such as the fingers'."""
        pose, others = PoseStamped(header=header(time, self._frame)), others or {}
        fill(pose.pose.position, position)
        fill(pose.pose.orientation, quaternion[1:]).w = float(quaternion[0])
        self._pose.publish(pose)
        state = JointState(header=header(time), name=[*self._names, *others])
        state.position = [*joints.tolist(), *map(float, others.values())]
        state.velocity = velocities.tolist() + [0.0] * len(others)
        self._joints.publish(state)

    def publish_contacts(self, contacts: int, **more: object) -> None:
        level = DiagnosticStatus.ERROR if contacts else DiagnosticStatus.OK
        name, text = self.get_fully_qualified_name(), f"{contacts} physics steps in contact"
        values = {"contacts": contacts, **more}
        self._diagnostics.publish(diagnostics(self.seconds(), name, level, text, values))
