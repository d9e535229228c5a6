"""Joint trajectories, and how a trajectory controller reads them."""

from dataclasses import dataclass

import numpy as np

from caac_ros.polytope import Array

# Maps position, velocity and acceleration at both ends of a unit interval to a quintic's terms.
_QUINTIC = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)


@dataclass(frozen=True)
class JointTrajectory:
    """One row per point. `times` are on the shared clock."""

    times: Array
    positions: Array
    velocities: Array
    accelerations: Array

    @classmethod
    def holding(cls, time: float, joints: Array) -> "JointTrajectory":
        still = np.zeros((1, len(joints)))
        return cls(np.array([time]), joints[None], still, still)

    def sample(self, times: Array) -> tuple[Array, Array, Array]:
        """Positions, velocities and accelerations: quintic between points, and held beyond them."""
        last = len(self.times) - 1
        before = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, last)
        after = np.minimum(before + 1, last)
        span = np.where(after > before, self.times[after] - self.times[before], 1.0)[:, None]
        into = (
            np.clip((times - self.times[before])[:, None] / span, 0, 1) * (after > before)[:, None]
        )
        fields = (self.positions, self.velocities, self.accelerations)
        ends = [f[rows] * span**order for rows in (before, after) for order, f in enumerate(fields)]
        terms = np.einsum("ij,jkl->ikl", _QUINTIC, np.array(ends))
        values = []
        for order in range(3):
            powers = np.arange(len(terms))[:, None, None]
            values.append((terms * into**powers).sum(axis=0) / span**order)
            terms = (terms * powers)[1:]
        return values[0], values[1], values[2]
