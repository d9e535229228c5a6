"""Whether the measured state can be trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from caac_ros.polytope import Array


@dataclass(frozen=True)
class Measurement:
    """Where the tool was at `time`, and what the source itself says is wrong, if anything."""

    time: float
    position: Array
    problem: str = ""


class StateWatch:
    def __init__(self, timeout: float) -> None:
        self._timeout, self._arrived = timeout, -math.inf
        self.latest: Measurement | None = None

    def receive(self, now: float, measurement: Measurement) -> None:
        # Age goes by arrival. The stamp only refines it, and only if it is plausibly on our clock.
        if not 0 <= now - measurement.time <= self._timeout:
            measurement = replace(measurement, time=now)
        if not measurement.problem and not (np.abs(measurement.position) < 1e12).all():
            measurement = replace(measurement, problem="the robot state is not finite")
        self.latest, self._arrived = measurement, now

    def age(self, now: float) -> float:
        return now - self._arrived

    def problem(self, now: float) -> str:
        if self.latest is None:
            return "waiting for the robot state"
        if not 0 <= self.age(now) <= self._timeout:
            return "the robot state is stale"
        return self.latest.problem
