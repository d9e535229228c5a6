"""What the robot's driver says of the robot, if it is one that does."""

import math

_TIMEOUT = 1.0


class DriverWatch:
    """A report is a cause, perhaps with advice after a semicolon. Only the cause is latched."""

    def __init__(self) -> None:
        self._heard, self._latest = -math.inf, ("", "")
        self._unread: list[str] = []

    def report(self, now: float, problem: str, is_fault: bool) -> None:
        """Tell why the robot cannot be driven, if so. What is not a fault passes by itself."""
        cause, _, advice = problem.partition("; ") if is_fault else ("", "", problem)
        self._heard, self._latest = now, (cause, advice)
        self._unread.append(cause)

    def review(self, now: float) -> tuple[list[str], list[str]]:
        """Its faults, with those that came and went since the last call, and what is missing."""
        # A driver that has gone silent shows as a stale state.
        cause, advice = self._latest if 0 <= now - self._heard <= _TIMEOUT else ("", "")
        faults, self._unread = [*self._unread, cause], []
        return list(dict.fromkeys(filter(None, faults))), [advice] if advice else []
