"""The arm's joints, from JointState messages as drivers publish them."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from caac_ros.polytope import Array
from caac_ros.teleop.freshness import Freshness
from caac_ros.teleop.senders import RIVALRY_LASTS, Senders

_PATIENCE = 1.0  # s of other joints' messages, before ours count as misnamed


class JointStates:
    """Takes the `wanted` joints in any order, under a prefix, and from one message or several.

    Other joints, such as a gripper's, are passed over. `names` are the driver's, in the order of
    `wanted`. `restarts` counts how often another publisher has taken over.
    """

    def __init__(self, wanted: Sequence[str], timeout: float) -> None:
        self._wanted = tuple(wanted)
        self._freshness = [Freshness(timeout, strict=True) for _ in wanted]
        self._senders = [Senders() for _ in wanted]
        self._first_heard, self._flaw, self._flawed_at = math.inf, "", -math.inf
        self.names, self.positions = [""] * len(wanted), np.full(len(wanted), np.nan)
        self.restarts = 0

    @property
    def time(self) -> float:
        """When the oldest of the positions was measured, on our clock."""
        return min(freshness.made for freshness in self._freshness)

    @property
    def late(self) -> bool:
        return all(self.names) and any(freshness.late for freshness in self._freshness)

    def concerns(self, names: Sequence[str]) -> bool:
        return bool(_matches(tuple(names), self._wanted))

    def receive(
        self,
        now: float,
        stamp: float,
        names: Sequence[str],
        positions: Sequence[float],
        number: int | None = None,
    ) -> None:
        self._first_heard = min(self._first_heard, now)
        if not len(positions):  # Velocities or efforts only.
            return
        restarted = False
        for joint, index in _matches(tuple(names), self._wanted):
            name, known, freshness = names[index], self.names[joint], self._freshness[joint]
            if name != known and freshness.fresh(now) and name != self._wanted[joint]:
                if known != self._wanted[joint]:
                    self._note(now, f"the joint states name two arms, as in {known} and {name}")
            elif index >= len(positions):
                self._note(now, "the joint states have fewer positions than names")
            else:
                restarted |= self._senders[joint].hear(now, number)
                freshness.receive(now, stamp)
                self.names[joint], self.positions[joint] = name, positions[index]
        self.restarts += restarted

    def rivals(self, now: float) -> bool:
        return any(senders.rivals(now) for senders in self._senders)

    def flaw(self, now: float) -> str:
        """What is wrong with the messages, other than their age."""
        if 0 <= now - self._flawed_at < RIVALRY_LASTS:
            return self._flaw
        if all(self.names):
            return "" if np.isfinite(self.positions).all() else "the joint states are not finite"
        if now > self._first_heard + _PATIENCE:
            absent = self._wanted[self.names.index("")]
            return f"the joint states do not name {absent}; check robot_type"
        return ""

    def trusted(self, now: float) -> Array | None:
        """The positions, in radians, unless there is any doubt about them."""
        fresh = all(freshness.fresh(now) for freshness in self._freshness)
        return self.positions.copy() if fresh and not (self.flaw(now) or self.rivals(now)) else None

    def _note(self, now: float, flaw: str) -> None:
        if not self.flaw(now) or flaw == self._flaw or not all(self.names):
            self._flaw, self._flawed_at = flaw, now


@lru_cache(maxsize=64)
def _matches(names: tuple[str, ...], wanted: tuple[str, ...]) -> list[tuple[int, int]]:
    """Pairs of a wanted joint and its place among `names`. An exact name beats prefixed ones."""
    return [
        (joint, index)
        for joint, suffix in enumerate(wanted)
        for index, name in enumerate(names)
        if name == suffix or (name.endswith(suffix) and suffix not in names)
    ]
