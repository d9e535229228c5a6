"""The Panda's masses and torque limits, from Franka's franka_description."""

import numpy as np

from caac_ros.arm.kinematics import link_frames
from caac_ros.polytope import Array, frozen

MASSES = frozen([2.7907, 2.5420, 2.2513, 2.2037, 2.2855, 1.353, 0.35973])
CENTRES = frozen(
    [
        [0.00033, -0.02204, -0.04762],
        [0.00038, -0.09211, 0.01908],
        [0.05152, 0.01696, -0.02971],
        [-0.05113, 0.05825, 0.01698],
        [-0.00005, 0.03730, -0.09280],
        [0.06572, -0.00371, 0.00153],
        [0.00089, -0.00044, 0.05491],
    ]
)
# xx, yy, zz, xy, xz and yz, about the centre of mass.
INERTIAS = frozen(
    [
        [1.564783e-2, 1.439884e-2, 5.004440e-3, 5.31236e-6, -3.676721e-5, -2.484808e-3],
        [1.662428e-2, 4.625013e-3, 1.545125e-2, 3.086077e-5, 8.35940e-6, 3.558998e-3],
        [6.317420e-3, 8.662855e-3, 6.578041e-3, 9.730996e-4, 2.925258e-3, 9.346922e-4],
        [7.845856e-3, 6.495431e-3, 1.003080e-2, -3.395920e-3, 1.587041e-3, -1.814779e-3],
        [2.297015e-2, 2.095061e-2, 4.306066e-3, -9.49345e-6, -2.063156e-5, 3.823458e-3],
        [8.796452e-4, 2.777970e-3, 2.867020e-3, -2.148781e-4, -1.191166e-4, 1.274322e-5],
        [1.954106e-4, 1.921036e-4, 1.793626e-4, 1.65231e-6, 1.48826e-6, -1.31132e-6],
    ]
)
TORQUE_LIMITS = frozen([87, 87, 87, 87, 12, 12, 12])
# Franka gives the reflected motor inertias for the FR3 only; they stand in for the Panda's.
MOTOR_INERTIAS = frozen([0.6057, 0.6057, 0.4625, 0.4625, 0.2055, 0.2055, 0.2055])
JOINT_DAMPING, JOINT_FRICTION = 0.003, 0.2
GRAVITY = 9.81


def gravity_torques(joints: Array) -> Array:
    """The torques that hold the arm still, for joints of shape `(k, 7)`."""
    frames = link_frames(joints)
    origins, axes = frames[..., :3, 3], frames[..., :3, 2]
    centres = origins + (frames[..., :3, :3] @ CENTRES[..., None])[..., 0]
    moments = np.cumsum((MASSES[:, None] * centres)[:, ::-1], axis=1)[:, ::-1]
    levers = moments - np.cumsum(MASSES[::-1])[::-1, None] * origins
    return np.asarray(GRAVITY * (axes[..., 0] * levers[..., 1] - axes[..., 1] * levers[..., 0]))
