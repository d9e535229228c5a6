"""The figures of `caac bench --live`: what the nodes cost, and how soon they answer the stick."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array

MOVING = 1e-3  # rad/s or m/s, from which a command counts as showing the stick
_RESOLUTION = 1e-4


@dataclass(frozen=True)
class Cost:
    """`state_rate` is in Hz, and `driving` a share of the time.

    `shares` has each node's share of one core: in all, and of its main thread.
    """

    shares: Mapping[str, Array]
    state_rate: float
    driving: float


def cpu_seconds(pid: int) -> Array:
    """Of a whole process and of its main thread, the kernel's work for them included."""
    folders = (Path(f"/proc/{pid}"), Path(f"/proc/{pid}/task/{pid}"))
    rows = [(folder / "stat").read_text().rpartition(")")[2].split() for folder in folders]
    return np.array([int(row[11]) + int(row[12]) for row in rows]) / os.sysconf("SC_CLK_TCK")


def onset(trajectories: Sequence[tuple[float, JointTrajectory]]) -> float:
    """When the joints' reference first moves, or infinity. Each holds from its time of arrival."""
    ends = [arrived for arrived, _ in trajectories[1:]] + [math.inf]
    for (arrived, trajectory), end in zip(trajectories, ends, strict=False):
        times = np.arange(arrived, min(end, trajectory.times[-1]), _RESOLUTION)
        moving = np.abs(trajectory.sample(times)[1]).max(axis=1) >= MOVING
        if moving.any():
            return float(times[moving.argmax()])
    return math.inf


def report(cost: Cost, delays: Mapping[str, Sequence[float]]) -> Iterator[str]:
    """`delays` are in seconds, by what was waited for."""
    yield f"with the state at {cost.state_rate:.0f} Hz, and driving {cost.driving:.0%} of the time:"
    for node, (share, own) in cost.shares.items():
        others = 100 * max(share - own, 0.0)
        yield f"  {node:32}{100 * share:6.1f} % of a core, {others:.1f} of them in DDS's threads"
    yield f"{'ms from the stick until':34}{'median':>8}{'p90':>8}{'worst':>8}{'pushes':>8}"
    for event, values in delays.items():
        # Without interpolation, a push that got no answer counts as the longest.
        ranked = 1e3 * np.sort(values)
        median, high = np.median(ranked), ranked[math.ceil(0.9 * len(ranked)) - 1]
        yield f"  {event:32}{median:8.1f}{high:8.1f}{ranked[-1]:8.1f}{len(ranked):8}"
