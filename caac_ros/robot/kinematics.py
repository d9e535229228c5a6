"""Kinematics of the Panda and the FR3, which have the same geometry. Joints come in batches."""

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array, frozen

# Each joint's origin in its parent's frame: x, y, z, and the roll in quarter turns.
JOINT_ORIGINS = (
    (0.0, 0.0, 0.333, 0),
    (0.0, 0.0, 0.0, -1),
    (0.0, -0.316, 0.0, 1),
    (0.0825, 0.0, 0.0, 1),
    (-0.0825, 0.384, 0.0, -1),
    (0.0, 0.0, 0.0, 1),
    (0.088, 0.0, 0.0, 1),
)
FLANGE = frozen([0.0, 0.0, 0.107])
# Holding the third joint still keeps the elbow steady, and makes the joints a function of the
# tool's position alone, so that nothing can drift.
_FREE = [0, 1, 3, 4, 5, 6]


def _origin(x: float, y: float, z: float, quarter_turns: int) -> Array:
    cos, sin = 1 - abs(quarter_turns), quarter_turns
    return np.array([[1, 0, 0, x], [0, cos, -sin, y], [0, sin, cos, z], [0, 0, 0, 1]], dtype=float)


_ORIGINS = np.array([_origin(*origin) for origin in JOINT_ORIGINS])


def link_frames(joints: Array) -> Array:
    """The 4 x 4 pose of each link in the base frame, for joints of shape `(k, 7)`."""
    cos, sin = np.cos(joints)[..., None], np.sin(joints)[..., None]
    frames = np.tile(_ORIGINS, (len(joints), 1, 1, 1))
    frames[..., 0] = _ORIGINS[..., 0] * cos + _ORIGINS[..., 1] * sin
    frames[..., 1] = _ORIGINS[..., 1] * cos - _ORIGINS[..., 0] * sin
    for link in range(1, 7):
        frames[:, link] = frames[:, link - 1] @ frames[:, link]
    return frames


class Kinematics:
    """For a tool point at `tool_offset` in the flange's frame."""

    def __init__(self, tool_offset: ArrayLike) -> None:
        self.tip = FLANGE + np.asarray(tool_offset, dtype=float)

    def pose(self, joints: Array) -> tuple[Array, Array]:
        """The tool's position and rotation matrix, for one set of joints."""
        last = link_frames(joints[None])[0, -1]
        return last[:3, 3] + last[:3, :3] @ self.tip, last[:3, :3]

    def skeleton(self, joints: Array) -> Array:
        """The base, each joint's origin and the tool, for drawing."""
        return np.vstack(
            [np.zeros(3), link_frames(joints[None])[0, :, :3, 3], self.pose(joints)[0]]
        )

    def solve(self, positions: Array, rotation: Array, seeds: Array) -> tuple[Array, Array] | None:
        """Joints near `seeds` for each position, and each one's distance from a singularity.

        The distance is the Jacobian's least singular value. None if a position is out of reach.
        """
        joints = np.array(np.broadcast_to(seeds, (len(positions), 7)))
        for _ in range(30):
            frames = link_frames(joints)
            turned = frames[:, -1, :3, :3]
            tips = frames[:, -1, :3, 3] + turned @ self.tip
            axes, origins = frames[..., :3, 2][:, _FREE], frames[..., :3, 3][:, _FREE]
            levers = np.cross(axes, tips[:, None] - origins)
            jacobians = np.concatenate([levers, axes], axis=2).transpose(0, 2, 1)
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
