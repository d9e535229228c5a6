"""The arm_display node: the URDF and the joint states, where RViz and its kin look for them."""

import sys

from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from caac_ros.control.reach import pointing_down
from caac_ros.graph import topics
from caac_ros.graph.display import shown_robot
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.messages import header, xyz
from caac_ros.robot.display import Posture
from caac_ros.robot.kinematics import Kinematics

_PERIOD = 1 / 30


class ArmDisplay(CaacNode):
    """Without `drive_joints` only a point moves, and it shows an arm that would hold that."""

    def __init__(self) -> None:
        super().__init__("arm_display")
        self._robot, urdf = shown_robot(self.setting)
        self._posture, self._kinematics = (
            Posture(self._robot),
            Kinematics(self.setting("tool_offset")),
        )
        self._has_joints = self.setting("drive_joints")
        if self._has_joints:
            self._take = self.polled(JointState, topics.JOINT_STATES, depth=8)
        else:
            self._take = self.polled(PoseStamped, topics.CURRENT_POSE)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_publisher(String, topics.ROBOT_DESCRIPTION, latched).publish(String(data=urdf))
        self._joints = self.create_publisher(JointState, topics.ALL_JOINT_STATES, 10)
        self.create_timer(_PERIOD, self._tick)

    def _tick(self) -> None:
        heard = [message for message in self._take() if self._hear(message)]
        if heard and (positions := self._posture.positions()):
            state = JointState(name=list(positions), position=list(positions.values()))
            state.header = header(self.seconds())
            self._joints.publish(state)

    def _hear(self, message: JointState | PoseStamped) -> bool:
        if self._has_joints:
            self._posture.hear(message.name, message.position)
            return True
        joints = pointing_down(self._kinematics, xyz(message.pose.position))
        if joints is None:
            self.get_logger().warning("the arm cannot reach the tool, and is not moved", once=True)
            return False
        self._posture.hear(self._robot.joint_names, joints.tolist())
        return True


def main() -> int:
    return run(ArmDisplay)


if __name__ == "__main__":
    sys.exit(main())
