"""Where a Franka's joints put a tool point, and the reverse. Joints come in batches."""

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array
from caac_ros.robot.franka import franka

# Holding the third joint still keeps the elbow steady, and makes the joints a function of the
# tool's position alone, so that nothing can drift.
_FREE = [0, 1, 3, 4, 5, 6]


class Kinematics:
    """For a tool point at `tool_offset` in the flange's frame. All Frankas share their geometry."""

    def __init__(self, tool_offset: ArrayLike) -> None:
        self.robot = franka(hand=False)
        self.tip = self.robot.tool_on_body[:3, 3] + np.asarray(tool_offset, dtype=float)

    def pose(self, joints: Array) -> tuple[Array, Array]:
        """The tool's position and rotation matrix, for one set of joints."""
        last = self.robot.body_frames(joints)[-1]
        return last[:3, 3] + last[:3, :3] @ self.tip, last[:3, :3]

    def skeleton(self, joints: Array) -> Array:
        """The base, each joint's origin and the tool, for drawing."""
        return np.vstack(
            [np.zeros(3), self.robot.body_frames(joints)[:, :3, 3], self.pose(joints)[0]]
        )

    def pointing_down(self, position: Array) -> tuple[Array, Array] | None:
        """`solve`, for one position, with the elbow up and the tool pointing down."""
        seed = np.array([np.arctan2(position[1], position[0]), 0.2, 0.0, -2.0, 0.0, 2.2, np.pi / 4])
        return self.solve(position[None], self.pose(seed)[1], seed)

    def solve(self, positions: Array, rotation: Array, seeds: Array) -> tuple[Array, Array] | None:
        """Joints near `seeds` for each position, and each one's distance from a singularity.

        The distance is the Jacobian's least singular value. None if a position is out of reach.
        """
        joints = np.array(np.broadcast_to(seeds, (len(positions), 7)))
        for _ in range(30):
            frames = self.robot.body_frames(joints)
            turned = frames[:, -1, :3, :3]
            tips = frames[:, -1, :3, 3] + turned @ self.tip
            jacobians = self.robot.jacobian(frames, tips)[..., _FREE]
            off = rotation @ turned.transpose(0, 2, 1)
            twist = (off[:, [2, 0, 1], [1, 2, 0]] - off[:, [1, 2, 0], [2, 0, 1]]) / 2
            errors = np.hstack([positions - tips, twist])
            if np.abs(errors).max() < 1e-8:
                return joints, np.linalg.svd(jacobians, compute_uv=False)[:, -1]
            try:
                steps = np.linalg.solve(jacobians, errors[..., None])[..., 0]
            except np.linalg.LinAlgError:
                return None
            joints[:, _FREE] += steps / np.maximum(1, np.abs(steps).max(axis=1) / 0.3)[:, None]
        return None
