"""The arm_display node: the URDF, the joint states and the obstacles, for RViz and its kin."""

import math
import sys
import time

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from caac_ros.control.reach import pointing_down
from caac_ros.graph import topics
from caac_ros.graph.display import describes_arm, shown_robot
from caac_ros.nodes.base import LATCHED, CaacNode, run
from caac_ros.nodes.messages import header, xyz
from caac_ros.nodes.obstacle_markers import ObstaclePainter
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.nodes.world import WorldFollower
from caac_ros.robot.display import Posture
from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario import ArmScenario

_PERIOD, _REPAINT_PERIOD = 1 / 30, 5.0
_ALL_JOINTS = topics.ALL_JOINT_STATES


class ArmDisplay(CaacNode):
    """Without `drive_joints` only a point moves, and it shows an arm that would hold that.

    For a whole arm it also draws the obstacles, and only those if a driver describes the robot.
    """

    def __init__(self) -> None:
        super().__init__("arm_display")
        arm, own_arm = arm_scenario(self), describes_arm(self.setting)
        self._robot, urdf = shown_robot(self.setting, arm.robot if arm else None)
        states = topics.joint_states(self.setting("joint_states_topic"), self._robot.joint_names)
        self._has_joints = arm is not None or self.setting("drive_joints")
        if arm is None:
            self._kinematics = Kinematics(self.setting("tool_offset"))
        else:
            self._draw_obstacles(arm)
        if own_arm:
            description = self.create_publisher(String, topics.ROBOT_DESCRIPTION, LATCHED)
            description.publish(String(data=urdf))
        if own_arm and self.resolve_topic_name(states) != self.resolve_topic_name(_ALL_JOINTS):
            self._posture = Posture(self._robot)
            if self._has_joints:
                self._take = self.polled(JointState, states, depth=8)
            else:
                self._take = self.polled(PoseStamped, topics.CURRENT_POSE)
            self._joints = self.create_publisher(JointState, _ALL_JOINTS, 10)
            self.create_timer(_PERIOD, self._tick)

    def _draw_obstacles(self, arm: ArmScenario) -> None:
        painter = ObstaclePainter(arm.robot.description.root, arm.obstacles)
        publisher, viewers = self.create_publisher(MarkerArray, topics.MARKERS, 10), 0
        painted_at = -math.inf
        WorldFollower(self, painter, arm)

        def draw() -> None:
            nonlocal viewers, painted_at
            # A viewer drops markers that come before its transforms, so all are sent now and then.
            before, viewers = viewers, publisher.get_subscription_count()
            if everything := viewers > before or time.monotonic() > painted_at + _REPAINT_PERIOD:
                painted_at = time.monotonic()
            if viewers and (array := painter.paint(everything)).markers:
                publisher.publish(array)

        self.create_timer(_PERIOD, draw)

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
