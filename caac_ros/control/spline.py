"""A uniform cubic B-spline of the joints, which is smooth however its later points are replaced."""

import math
from dataclasses import dataclass

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array

_TRANSIT_TIME = 0.008  # for a message to reach the trajectory controller


@dataclass(frozen=True)
class Spline:
    """Control point `i` stands at `origin + (i + 1/2) interval`; the last repeats for ever.

    The rows of `joints` are the control points from number `first` on.
    """

    origin: float
    interval: float
    first: int
    joints: Array

    def time(self, index: int) -> float:
        return self.origin + (index + 0.5) * self.interval

    def index(self, time: float) -> int:
        return math.floor((time - self.origin) / self.interval - 0.5)

    def settled(self, now: float) -> tuple[int, int]:
        """The range of the points that shape the motion until a new message can arrive."""
        return self.index(now) - 1, self.index(now + _TRANSIT_TIME) + 3

    def rows(self, start: int, stop: int) -> Array:
        return np.clip(np.arange(start, stop) - self.first, 0, len(self.joints) - 1)

    @property
    def end(self) -> float:
        return self.time(self.first + len(self.joints))

    def knots(self) -> JointTrajectory:
        """From the knot just passed; a quintic through them is the spline."""
        points = np.vstack([self.joints, self.joints[-1], self.joints[-1]])
        before, at, after = points[:-2], points[1:-1], points[2:]
        bend = (after - at) - (at - before)
        return JointTrajectory(
            times=self.time(self.first + 1) + self.interval * np.arange(len(at)),
            positions=at + bend / 6,
            velocities=(after - before) / (2 * self.interval),
            accelerations=bend / self.interval**2,
        )
