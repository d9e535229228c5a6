"""The servo of each joint that moves in Gazebo."""

from collections.abc import Sequence

from caac_ros.robot.description import Joint
from caac_ros.robot.gains import joint_gains
from caac_ros.robot.model import RobotModel
from caac_ros.sim.gazebo.plugin.caac_servo import Servo

# For joints off the chain, such as the fingers': p and d of one that slides, and one that turns.
_SLIDING, _TURNING = (2000.0, 40.0), (20.0, 0.4)
_MOST_EFFORT = 1e6


def servos(robot: RobotModel, joints: Sequence[Joint], stiffness: float) -> list[Servo]:
    """The chain has the robot's own gains, `stiffness` times as stiff."""
    gains = joint_gains(robot, stiffness)
    own = dict(zip(robot.joints, zip(gains.p.tolist(), gains.d.tolist(), strict=True), strict=True))
    return [
        Servo(
            *own.get(joint, _TURNING if joint.turns else _SLIDING),
            *(joint.armature, joint.friction, joint.damping, min(joint.effort, _MOST_EFFORT)),
        )
        for joint in joints
    ]
