"""The built-in simulator of a whole arm: it is exactly where it is told to be."""

import numpy as np

from caac_ros.geometry.poses import to_quaternion
from caac_ros.polytope import Array
from caac_ros.robot.gripper import Gripper
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.contacts import Contacts
from caac_ros.sim.stage import Stage
from caac_ros.sim.trajectory_follower import TrajectoryFollower


class IdealArm:
    """Send trajectories to `follower`, and `advance` the clock. It has no physics.

    `opening` is the gripper's, from 0, shut, to 1, wide open. `contacts` is told of every step.
    """

    def __init__(self, stage: Stage, now: float, contacts: Contacts | None = None) -> None:
        self._contacts = contacts
        self.robot, self._gripper = stage.robot, Gripper(stage.robot)
        self.follower, self.time = TrajectoryFollower(now, stage.start), now
        self.joints, self.joint_velocities = stage.start, np.zeros(len(stage.start))
        self.obstacles = {obstacle.name: obstacle for obstacle in stage.obstacles}
        self.opening = self._wanted_opening = 1.0

    @property
    def other_joints(self) -> dict[str, float]:
        """The positions of the fingers' joints, and of those that are locked."""
        description, chain = self.robot.description, self.robot.joints
        known = self.robot.locked | self._gripper.positions(self.opening)
        others = (j for j in description.joints.values() if j.moves and j not in chain)
        known |= zip(self.robot.joint_names, self.joints.tolist(), strict=True)
        return {joint.name: description.position_of(joint, known) for joint in others}

    def tool_pose(self) -> tuple[Array, Array]:
        """The position, and the quaternion as w, x, y, z."""
        pose = self.robot.tool_pose(self.joints)
        return pose[:3, 3], np.roll(to_quaternion(pose[:3, :3]), 1)

    def command_gripper(self, opening: float) -> None:
        """The gap between the fingers, in metres."""
        self._wanted_opening = self._gripper.opening_for(opening)

    def set_obstacle(self, obstacle: Obstacle) -> None:
        self.obstacles[obstacle.name] = obstacle
        if self._contacts:
            self._contacts.set_obstacle(obstacle)

    def remove_obstacle(self, name: str) -> None:
        del self.obstacles[name]
        if self._contacts:
            self._contacts.remove_obstacle(name)

    def advance(self, now: float) -> None:
        stride = self._gripper.speed * max(now - self.time, 0.0)
        self.opening += min(max(self._wanted_opening - self.opening, -stride), stride)
        sampled: tuple[Array, ...] = self.follower.trajectory.sample(np.array([now]))
        self.time, self.joints, self.joint_velocities = now, sampled[0][0], sampled[1][0]
        if self._contacts:
            self._contacts.add(self.joints)
