"""When each step starts, and what the clock does wrong."""

import math

USUAL_LOOKAHEAD = 0.025
_PLAN_TRANSIT = 0.015


def lead_for(lead_time: float, lookahead: float) -> float:
    """`lead_time`, raised so that a plan is there before a controller looks that far ahead."""
    return max(lead_time, lookahead + _PLAN_TRANSIT) if lookahead > USUAL_LOOKAHEAD else lead_time


class StepGrid:
    """Steps lie on a fixed grid. A late tick skips one, which the last plan spends braking.

    `pause` is the time between the last two ticks: negative if the clock jumped back.
    """

    def __init__(self, dt: float) -> None:
        self._dt, self._origin, self._step = dt, math.nan, -1
        self._last_tick, self.pause = math.nan, 0.0

    def next_start(self, now: float, lead: float) -> float | None:
        """The start of the step about `lead` seconds from `now`; None if that one is taken."""
        self.pause = 0.0 if math.isnan(self._last_tick) else now - self._last_tick
        self._last_tick = now
        if self.pause < 0 or math.isnan(self._origin):
            self._origin, self._step = now + lead, -1
        step = math.ceil((now + lead - min(lead / 2, 0.75 * self._dt) - self._origin) / self._dt)
        if step <= self._step:
            return None
        self._step = step
        return self._origin + step * self._dt
