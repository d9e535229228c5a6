"""Rigid poses, as 4 x 4 matrices."""

from math import atan2, cos, hypot, sin

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array, frozen

IDENTITY = frozen(np.eye(4))


def pose_from(position: ArrayLike = (0, 0, 0), rotation: ArrayLike | None = None) -> Array:
    pose = IDENTITY.copy()
    pose[:3, 3] = position
    if rotation is not None:
        pose[:3, :3] = rotation
    return pose


def from_rpy(roll: float, pitch: float, yaw: float) -> Array:
    """The rotation by these angles about the fixed x, y and z axes, as in a URDF."""
    cr, sr, cp, sp, cy, sy = cos(roll), sin(roll), cos(pitch), sin(pitch), cos(yaw), sin(yaw)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def to_rpy(rotation: Array) -> list[float]:
    yaw = atan2(rotation[1, 0], rotation[0, 0])
    # Taking the yaw out first keeps the roll right at a pitch of a quarter turn.
    rest = from_rpy(0, 0, -yaw) @ rotation
    return [atan2(-rest[1, 2], rest[1, 1]), atan2(-rest[2, 0], rest[0, 0]), yaw]


def from_quaternion(x: float, y: float, z: float, w: float) -> Array:
    """The rotation of a quaternion of any length but zero."""
    length = hypot(x, y, z, w)
    x, y, z, w = x / length, y / length, z / length, w / length
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def to_quaternion(rotation: Array) -> list[float]:
    """x, y, z and w. SciPy's takes a tenth of a 100 Hz node's time."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    # Each row is the quaternion times one of its own parts; the longest loses the least.
    rows = (
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    row = max(rows, key=lambda parts: hypot(*parts))
    return [part / hypot(*row) for part in row]


def cross_matrix(vector: ArrayLike) -> Array:
    x, y, z = np.asarray(vector, dtype=float)
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def inverse(pose: Array) -> Array:
    return pose_from(-pose[:3, 3] @ pose[:3, :3], pose[:3, :3].T)


def moved(pose: Array, points: Array) -> Array:
    """Points of shape `(..., 3)`, from the frame at `pose` into its parent's."""
    return np.asarray(np.dot(points, pose[:3, :3].T) + pose[:3, 3])
