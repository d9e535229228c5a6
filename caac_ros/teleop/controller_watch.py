"""What the controller last said about following the plans."""

import math

_TIMEOUT = 1.0


class ControllerWatch:
    """`lookahead` is how far ahead of now the controller reads a plan, in seconds."""

    def __init__(self, required: bool) -> None:
        self._required, self._heard = required, -math.inf
        self._latest = ("", False)
        self._unread: list[tuple[str, bool]] = []
        self.lookahead = 0.0

    def report(self, now: float, problem: str, refuses: bool) -> None:
        """Tell what the controller is waiting for or why it refuses the plan, if either."""
        self._heard, self._latest = now, (problem, refuses)
        self._unread.append(self._latest)

    def review(self, now: float) -> tuple[list[str], list[str]]:
        """Its refusals and what it waits for, with those that came and went since the last call."""
        heard = 0 <= now - self._heard <= _TIMEOUT
        reports = [*self._unread, self._latest if heard else ("waiting for the controller", False)]
        self._unread.clear()
        refusals = [problem for problem, refuses in reports if refuses]
        missing = [problem for problem, refuses in reports if problem and not refuses]
        return refusals, missing if self._required else []
