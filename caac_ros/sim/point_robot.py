"""A light stand-in for an arm under velocity control."""

import math
from collections import deque

import numpy as np

from caac_ros.polytope import Array

_COMMAND_TIMEOUT = 0.05
_STEP = 0.002


class PointRobot:
    """Follows a velocity command after `delay`, through a first-order `lag`, until it times out."""

    def __init__(self, position: Array, now: float, lag: float, delay: float) -> None:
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
                self._expires = due + _COMMAND_TIMEOUT
            wanted = self._command * (self._time < self._expires)
            kept = math.exp(-step / self._lag) if self._lag else 0.0
            self._velocity = wanted + (self._velocity - wanted) * kept
            self.position += self._velocity * step
            self._time += step
