"""A step, then a safe stop: what every stage follows to the end if nothing newer comes."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from caac_ros.errors import CaacError
from caac_ros.polytope import Array


@dataclass(frozen=True)
class Plan:
    """Row `k` holds x, y and z, or else the joints, at `start + k dt`.

    A row's acceleration lasts until the next row.
    """

    start: float
    dt: float
    positions: Array
    velocities: Array
    accelerations: Array

    @property
    def end(self) -> float:
        return self.start + self.dt * (len(self.positions) - 1)

    @cached_property
    def moves(self) -> bool:
        return bool(np.count_nonzero(self.velocities) or np.count_nonzero(self.accelerations))

    def sample(self, time: float) -> tuple[Array, Array]:
        """The position and the velocity at `time`."""
        elapsed = max(time - self.start, 0.0)
        row = int(elapsed / self.dt + 1e-4)  # A time stamp's rounding must not pick the row before.
        if row >= len(self.positions) - 1:
            return self.positions[-1], self.velocities[-1]
        into = elapsed - row * self.dt
        velocity = self.velocities[row] + self.accelerations[row] * into
        return self.positions[row] + (self.velocities[row] + velocity) * into / 2, velocity


def seconds(stamp: Any) -> float:
    """A ROS time or duration."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def plan_from_message(message: Any) -> Plan:
    """From a tool's or an arm's trajectory, live or out of a bag. Refuses one that never stops."""
    try:
        table = np.array([_row(point) for point in message.points], dtype=float)
        times = np.array([seconds(point.time_from_start) for point in message.points])
        dt = float(times[1])
    except (IndexError, ValueError):
        raise CaacError("a plan needs two or more points, each with all three fields") from None
    if dt <= 0 or np.abs(times - dt * np.arange(len(times))).max() > 1e-5:
        raise CaacError("a plan's points must be evenly spaced from time zero")
    if not np.isfinite(table).all() or table[-1, 1].any():
        raise CaacError("a plan must be finite and end at rest")
    return Plan(seconds(message.header.stamp), dt, *table.transpose(1, 0, 2))


def _row(point: Any) -> Any:
    if not hasattr(point, "transforms"):
        return point.positions, point.velocities, point.accelerations
    fields = (point.velocities[0].linear, point.accelerations[0].linear)
    return [(v.x, v.y, v.z) for v in (point.transforms[0].translation, *fields)]


class Timeline:
    """Recent plans. Each holds from its start until the next one starts."""

    def __init__(self) -> None:
        self._plans: deque[Plan] = deque(maxlen=250)

    @property
    def newest(self) -> Plan | None:
        return self._plans[-1] if self._plans else None

    def add(self, plan: Plan) -> None:
        while self._plans and self._plans[-1].start >= plan.start:
            self._plans.pop()
        self._plans.append(plan)

    def has(self, start: float, within: float) -> bool:
        return any(abs(plan.start - start) < within for plan in reversed(self._plans))

    def clear(self) -> None:
        self._plans.clear()

    def sample(self, time: float) -> tuple[Array, Array]:
        started = (plan for plan in reversed(self._plans) if plan.start <= time)
        return next(started, self._plans[0]).sample(time)
