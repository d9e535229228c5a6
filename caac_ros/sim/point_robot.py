"""A light stand-in for an arm under velocity control."""

import math
from collections import deque

import numpy as np

from caac_ros.polytope import Array

_LONGEST_GRACE = 0.04
_STEP = 0.002
OVERRUN_SHARE = 0.4  # of the tracking bound


class PointRobot:
    """Follows a velocity command after `delay`, through a first-order `lag`, until it times out.

    Commands are due every `period`. One that is not replaced expires before it has carried the
    tool more than `overrun` metres too far, so a dead controller cannot drive it into a wall.
    """

    def __init__(
        self,
        position: Array,
        now: float,
        lag: float,
        delay: float,
        period: float = 0.01,
        overrun: float = math.inf,
    ) -> None:
        self._period, self._overrun = period, overrun
        self.position, self._velocity = np.array(position), np.zeros(3)
        self._time, self._lag, self._delay = now, lag, delay
        self._command, self._expires = np.zeros(3), now
        self._waiting: deque[tuple[float, Array]] = deque(maxlen=1000)

    def command(self, sent: float, velocity: Array) -> None:
        if np.isfinite(velocity).all():
            self._waiting.append((sent + self._delay, velocity))

    def advance(self, now: float) -> None:
        self._time = min(max(self._time, now - 1.0), now)  # The clock may have jumped.
        while (step := min(_STEP, now - self._time)) > 1e-6:
            while self._waiting and self._waiting[0][0] <= self._time:
                due, self._command = self._waiting.popleft()
                speed = max(float(np.linalg.norm(self._command)), 1e-12)
                self._expires = due + self._period + min(_LONGEST_GRACE, self._overrun / speed)
            wanted = self._command * (self._time < self._expires)
            kept = math.exp(-step / self._lag) if self._lag else 0.0
            self._velocity = wanted + (self._velocity - wanted) * kept
            self.position += self._velocity * step
            self._time += step
