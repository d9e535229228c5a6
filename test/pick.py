"""A scripted operator who takes the can from `panda_shelf`'s shelf, and puts it in the bin."""

import numpy as np
from scipy.spatial.transform import Rotation

DOWN = (1.0, 0.0, 0.0, 0.0)
FORWARD = (Rotation.from_euler("y", -65, degrees=True) * Rotation.from_quat(DOWN)).as_quat()
SHUT, OPEN, THERE = 0.0, 0.08, 0.004
# Each is a pose to reach, or an opening of the gripper.
SCRIPT = [
    ((0.52, 0.2, 0.45), FORWARD),
    ((0.645, 0.2, 0.4), FORWARD),
    SHUT,
    ((0.645, 0.2, 0.45), FORWARD),
    ((0.47, 0.15, 0.47), FORWARD),
    ((0.4, -0.44, 0.3), DOWN),
    ((0.42, -0.44, 0.085), DOWN),
    OPEN,
    ((0.4, -0.44, 0.3), DOWN),
]


def in_the_bin(centre):
    return bool((np.abs(np.subtract(centre, [0.4, -0.44, 0.07])) < [0.14, 0.15, 0.07]).all())
