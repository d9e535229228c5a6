"""The rules by which ros2_control's joint_trajectory_controller takes a new trajectory."""

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array


class TrajectoryFollower:
    """As configured for the robot: it interpolates from its last command, not the measurement."""

    def __init__(self, now: float, joints: Array) -> None:
        self.trajectory = JointTrajectory.holding(now, joints)

    def replace(self, now: float, new: JointTrajectory) -> str:
        """Follow `new` from now on, or keep the old trajectory and return why."""
        fields = (new.positions, new.velocities, new.accelerations)
        if not all(np.isfinite(field).all() for field in fields):
            return "it is not finite"
        if (np.diff(new.times) <= 0).any():
            return "its times do not increase"
        if new.times[-1] < now:
            return "it ends in the past"
        if np.abs(new.velocities[-1]).max() > np.finfo(np.float32).eps:
            return "it does not end at rest"
        if new.times[0] > now:
            current = self.trajectory.sample(np.array([now]))
            joined = (np.vstack(pair) for pair in zip(current, fields, strict=True))
            new = JointTrajectory(np.append(now, new.times), *joined)
        self.trajectory = new
        return ""
