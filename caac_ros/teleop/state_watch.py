"""Whether the measured state can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from caac_ros.polytope import Array
from caac_ros.teleop.freshness import Freshness

_FRANKA_STOP = (
    "on a Franka the likely cause is a reflex or the user stop: release the user stop and restart "
    "the driver, or follow Recovery in docs/real-arm.md"
)
SILENT = f"the robot state is stale: none is coming ({_FRANKA_STOP})"
LATE = (
    "the robot state is stale: its stamps are older than state_timeout (shorten the delay, or "
    "synchronise the clocks)"
)
FROZEN = (
    "the robot state is frozen: it stayed the same while the plan moved (check that the robot's "
    f"controller is active; {_FRANKA_STOP})"
)
_ASKED_TO_MOVE, _CLEARLY_MOVED = 0.1, 0.5  # shares of the tracking bound
_TIME_TO_ANSWER = 0.25


@dataclass(frozen=True)
class Measurement:
    """Where the robot was at `time`, and what the source itself says is wrong, if anything."""

    time: float
    position: Array
    problem: str = ""


class StateWatch:
    """`latest` is the newest measurement, with its time on our clock."""

    def __init__(self, timeout: float) -> None:
        self._freshness = Freshness(timeout, strict=True)
        self.latest: Measurement | None = None

    def receive(self, now: float, measurement: Measurement) -> None:
        problem = measurement.problem
        if not problem and not sum(map(abs, measurement.position.tolist())) < 1e12:
            problem = "the robot state is not finite"
        time = self._freshness.receive(now, measurement.time)
        self.latest = Measurement(time, measurement.position, problem)

    def age(self, now: float) -> float:
        return self._freshness.age(now)

    def problem(self, now: float) -> str:
        if self.latest is None:
            return "waiting for the robot state"
        if self._freshness.late:
            return self.latest.problem or LATE
        return self.latest.problem if self._freshness.fresh(now) else SILENT


class FreezeWatch:
    """Finds a state that is repeated, bit for bit, although the plan has moved on.

    Being constant proves nothing by itself: so is a simulator at rest. `bound` is the tracking
    bound of each coordinate.
    """

    def __init__(self, bound: Array) -> None:
        self._bound, self._asked_at, self._repeats = bound, math.inf, 0
        self._measured = self._planned = np.full(len(bound), np.nan)
        self.frozen = False

    def compare(self, measurement: Measurement, planned: Array, lost: bool) -> None:
        """`lost` says that the tracking bound is broken, which leaves no time to wait."""
        self._repeats += 1
        if measurement.position.tolist() != self._measured.tolist():
            self._measured, self._planned = measurement.position, planned
            self._asked_at, self._repeats = math.inf, 0
        unanswered = math.hypot(*((planned - self._planned) / self._bound).tolist())
        if unanswered > _ASKED_TO_MOVE:
            self._asked_at = min(self._asked_at, measurement.time)
        overdue = lost or measurement.time > self._asked_at + _TIME_TO_ANSWER
        self.frozen = unanswered > _CLEARLY_MOVED and self._repeats > 1 and overdue
