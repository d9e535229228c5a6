"""A program's commands: whether they still come, and whether they can be believed."""

import math
from collections.abc import Callable, Sequence

from caac_ros.teleop.freshness import Freshness
from caac_ros.teleop.wishes import Command, Joints, is_finite

_SOUND_FOR = 0.5  # s after a bad message, so that good ones in between move nothing


class Stream:
    """It is `live` until it pauses for `timeout` seconds, and what follows a pause is a new start.

    A start is to a stream what a press of the deadman is to a pad: `spent` says that it has made
    none since it was last told to stop. `check` says what is wrong with a command, if anything.
    """

    def __init__(self, name: str, timeout: float, check: Callable[[Command], str]) -> None:
        self.name, self._timeout, self._check = name, timeout, check
        self._freshness, self._heard = Freshness(timeout, strict=False), -math.inf
        self._flaw, self._flawed_at = "", -math.inf
        self.command: Command | None = None
        self.began, self.spent = -math.inf, False

    def receive(self, now: float, command: Command, stamp: float = 0.0) -> None:
        """`stamp` is on any clock."""
        self._hear(now, stamp)
        if flaw := self._check(command) if is_finite(command) else "is not finite":
            self._reject(now, flaw)
        else:
            self.command = command
            if not 0 <= now - self._flawed_at < _SOUND_FOR:
                self._flaw = ""

    def live(self, now: float) -> bool:
        return 0 <= now - self._heard <= self._timeout

    def flaw(self) -> str:
        """What was wrong with its messages of late, if anything."""
        return self._flaw and f"the {self.name} command {self._flaw}"

    def problem(self, now: float) -> str:
        """What forbids obeying `command`, if anything."""
        if self._flaw or self._freshness.fresh(now):
            return self.flaw()
        return f"the {self.name} stream has stopped"

    def _hear(self, now: float, stamp: float) -> None:
        if not self.live(now):
            self.began, self.spent, self._flaw = now, False, ""
        self._heard = now
        self._freshness.receive(now, stamp)
        if self._freshness.late:
            self._reject(now, "comes late: its stamp is older than command_timeout")

    def _reject(self, now: float, flaw: str) -> None:
        self._flaw, self._flawed_at = flaw, now


class JointStream(Stream):
    """Its messages may each name only some joints. A joint's target lasts for the timeout."""

    def __init__(self, name: str, timeout: float, check: Callable[[Command], str]) -> None:
        super().__init__(name, timeout, check)
        self._named_at: dict[str, float] = {}

    def receive_joints(
        self, now: float, names: Sequence[str], positions: Sequence[float], stamp: float = 0.0
    ) -> None:
        if not 0 < len(names) == len(set(names)) == len(positions):
            self._hear(now, stamp)
            self._reject(now, "must name each of its joints once, with a position for each")
            return
        before, new = self.command, Joints(dict(zip(names, positions, strict=True)))
        self.receive(now, new, stamp)
        if self.command is new:
            self._named_at.update(dict.fromkeys(names, now))
            older = before.positions if isinstance(before, Joints) else {}
            kept = {n: p for n, p in older.items() if 0 <= now - self._named_at[n] <= self._timeout}
            self.command = Joints({**kept, **new.positions})
