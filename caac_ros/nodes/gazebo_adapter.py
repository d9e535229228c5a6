"""Makes the arm in Gazebo look like the robot.

Gazebo's own trajectory controller ignores stamps and jumps from point to point, and its joints
count from the start posture. This node makes up for all three.
"""

import math
import sys

import numpy as np
from ros_gz_interfaces.msg import Contacts
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from caac_ros.control.reach import start_joints
from caac_ros.errors import CaacError
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import best_effort, run
from caac_ros.nodes.messages import trajectory_message
from caac_ros.nodes.simulated_arm import SimulatedArm
from caac_ros.robot.limits import PANDA
from caac_ros.robot.names import find_joints, joint_names
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_PERIOD = 0.01
_SPACING = 0.008
_TRANSIT_TIME = 0.003  # Gazebo counts from when a trajectory reaches it.
_FURTHEST_STAMP = 0.25


class GazeboAdapter(SimulatedArm):
    def __init__(self) -> None:
        super().__init__()
        if self.whole_arm:
            raise CaacError("scenario: a whole arm needs Gazebo in lock-step: the gazebo_simulator")
        self._zero = start_joints(self.scenario, PANDA, self.kinematics, self.height)
        self._follower = TrajectoryFollower(0.0, self._zero)
        self._time, self._contacts = math.inf, 0
        self._take_joints = self.polled(JointState, topics.GAZEBO_JOINT_STATES)
        self._command = self.create_publisher(JointTrajectory, topics.GAZEBO_TRAJECTORY, 1)
        self.create_subscription(
            JointTrajectory, self.trajectory_topic, self._follow, best_effort(1)
        )
        self.create_subscription(Contacts, topics.GAZEBO_CONTACTS, self._count, best_effort(100))
        self.create_timer(_PERIOD, self._tick)
        self.create_timer(0.2, lambda: self.publish_contacts(self._contacts))

    def _tick(self) -> None:
        for message in self._take_joints():
            order, time = find_joints(list(message.name), "panda"), seconds(message.header.stamp)
            joints = self._zero + np.array(message.position)[order]
            if time < self._time:  # The first state, or a reset: hold the arm where it is.
                self._follower = TrajectoryFollower(time, joints)
                self._send(time)
            self._time = time
            position, rotation = self.kinematics.pose(joints)
            quaternion = np.roll(Rotation.from_matrix(rotation).as_quat(), 1)
            self.publish_state(
                time, joints, np.array(message.velocity)[order], position, quaternion
            )

    def _follow(self, message: JointTrajectory) -> None:
        self._tick()  # On a busy machine the joint states are ahead of the node's clock.
        now = self.seconds()
        # A trajectory from before a reset may still be on its way.
        stamp = seconds(message.header.stamp) or now
        current = max(abs(stamp - now), abs(self._time - now)) < _FURTHEST_STAMP
        if current and self.accept(self._follower, message, now):
            self._send(max(now, self._time) + _TRANSIT_TIME)

    def _send(self, now: float) -> None:
        trajectory = self._follower.trajectory
        count = int(max(trajectory.times[-1] - now, 0) / _SPACING) + 2
        ends = _SPACING * np.arange(1, count + 1)
        # Each point is the target until its time, so it stands for the middle of that stretch.
        positions, velocities, _ = trajectory.sample(now + ends - _SPACING / 2)
        message = trajectory_message(
            joint_names("panda"), 0.0, ends, positions=positions - self._zero, velocities=velocities
        )
        self._command.publish(message)

    def _count(self, message: Contacts) -> None:
        self._contacts += bool(message.contacts)


def main() -> int:
    return run(GazeboAdapter)


if __name__ == "__main__":
    sys.exit(main())
