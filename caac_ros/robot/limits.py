"""Joint limits, and Franka's datasheet, which narrows what a URDF says.

A URDF has no accelerations, jerks or speed taper. The FR3's controller allows less than the ranges
in its URDF, and one Panda URDF has the wrong sign on joint 4's upper limit.
"""

from dataclasses import dataclass

import numpy as np

from caac_ros.polytope import Array, frozen


@dataclass(frozen=True)
class JointLimits:
    """Per joint, in SI units. `taper` holds the FR3's offset and slope of speed near a limit."""

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    taper: tuple[Array, Array] | None = None

    def speed_limit(self, positions: Array, velocities: Array) -> Array:
        """The speed allowed at `positions` in the direction of `velocities`."""
        if self.taper is None:
            return np.broadcast_to(self.velocity, positions.shape)
        room = np.where(velocities > 0, self.upper - positions, positions - self.lower)
        offset, slope = self.taper
        return np.asarray(np.clip(np.sqrt(slope * np.maximum(room, 0)) - offset, 0, self.velocity))


PANDA = JointLimits(
    lower=frozen([-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973]),
    upper=frozen([2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973]),
    velocity=frozen([2.175] * 4 + [2.61] * 3),
    acceleration=frozen([15, 7.5, 10, 12.5, 15, 20, 20]),
    jerk=frozen([7500, 3750, 5000, 6250, 7500, 10000, 10000]),
)
FR3 = JointLimits(
    lower=frozen([-2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159]),
    upper=frozen([2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159]),
    velocity=frozen([2.62] * 4 + [5.26, 4.18, 5.26]),
    acceleration=frozen([10] * 7),
    jerk=frozen([5000] * 7),
    taper=(frozen([0.3, 0.2, 0.2, 0.3, 0.35, 0.35, 0.35]), frozen([12, 5.17, 7, 8, 34, 11, 34])),
)
MODELS = {"panda": PANDA, "fer": PANDA, "fr3": FR3, "fr3v2": FR3, "fp3": FR3}
