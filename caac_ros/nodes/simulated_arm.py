"""The face that a simulated Panda shows to ROS: the same topics as the robot's driver."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_scenario
from caac_ros.graph.parameters import SIMULATED_HEIGHT
from caac_ros.nodes.base import CaacNode, best_effort
from caac_ros.nodes.messages import diagnostics, fill, header, read_trajectory
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.names import joint_names
from caac_ros.sim.trajectory_follower import TrajectoryFollower


class SimulatedArm(CaacNode):
    """Its end effector is the tool's tip."""

    def __init__(self) -> None:
        super().__init__("simulator")
        self.scenario = open_scenario(self.setting("scenario"), self.setting("artifact"))
        self.kinematics = Kinematics(self.setting("tool_offset"))
        height = self.setting("working_height")
        self.height = SIMULATED_HEIGHT if height is None else height
        self._pose = self.create_publisher(PoseStamped, topics.CURRENT_POSE, best_effort(1))
        self._joints = self.create_publisher(JointState, topics.JOINT_STATES, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)

    def accept(self, follower: TrajectoryFollower, message: JointTrajectory, now: float) -> bool:
        try:
            problem = follower.replace(now, read_trajectory(message, now, "panda"))
        except CaacError as error:
            problem = str(error)
        if problem:
            self.get_logger().error(f"trajectory rejected: {problem}", throttle_duration_sec=1.0)
        return not problem

    def publish_state(
        self, time: float, joints: Array, velocities: Array, position: Array, quaternion: Array
    ) -> None:
        """`quaternion` is w, x, y, z."""
        pose = PoseStamped(header=header(time, "base"))
        fill(pose.pose.position, position)
        fill(pose.pose.orientation, quaternion[1:]).w = float(quaternion[0])
        self._pose.publish(pose)
        state = JointState(header=header(time), name=joint_names("panda"))
        state.position, state.velocity = joints.tolist(), velocities.tolist()
        self._joints.publish(state)

    def publish_contacts(self, contacts: int) -> None:
        level = DiagnosticStatus.ERROR if contacts else DiagnosticStatus.OK
        name, text = self.get_fully_qualified_name(), f"{contacts} physics steps in contact"
        values = {"contacts": contacts}
        self._diagnostics.publish(diagnostics(self.seconds(), name, level, text, values))
