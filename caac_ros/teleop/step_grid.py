"""When each step starts, how early it is decided, and what the clock does wrong."""

import math

USUAL_LOOKAHEAD = 0.025
CAUTIOUS_LEAD = 0.04  # s from a tick to its step, on a machine that keeps time badly
_PLAN_TRANSIT = 0.015
_TO_THE_ROBOT = 0.01  # s for a plan to reach the controller, and its trajectory the robot
_USUAL_TICK, _LEAST_SLACK = 0.001, 0.005
_MARGIN, _FORGETTING = 1.5, 0.005  # times the worst lateness, which fades by so many s/s


def lead_for(lead_time: float, lookahead: float) -> float:
    """`lead_time`, raised so that a plan is there before a controller looks that far ahead."""
    return max(lead_time, lookahead + _PLAN_TRANSIT) if lookahead > USUAL_LOOKAHEAD else lead_time


class StepGrid:
    """Steps lie on a fixed grid. A tick that is too late skips one, which the last plan brakes in.

    The controller averages a plan over `smoothing` seconds, so a step shows in its command half of
    that before it starts. Ticks lead their steps by `CAUTIOUS_LEAD`, or by `lead_time` if that is
    more. A caller that wakes when the next one is `due` comes down to `lead_time`, for as long as
    it is punctual. `pause` is the time between the last two ticks: negative if the clock jumped
    back.
    """

    def __init__(self, dt: float, smoothing: float) -> None:
        self._dt, self._origin, self._step = dt, math.nan, -1
        self._notice, self._lead = _TO_THE_ROBOT + smoothing / 2, CAUTIOUS_LEAD
        self._last_tick, self._due, self.pause = math.nan, math.inf, 0.0

    def next_start(self, now: float, lead_time: float) -> float | None:
        """Of the first open step that can still reach the robot; None if it is too early."""
        self.pause = 0.0 if math.isnan(self._last_tick) else now - self._last_tick
        self._last_tick, usual = now, now + max(lead_time, self._lead)
        if self.pause < 0 or math.isnan(self._origin):
            self._origin, self._step = usual, 0
            return usual
        step = math.ceil((now + self._least(lead_time) - self._origin) / self._dt)
        if step <= self._step:
            step = self._step + 1
            if self._origin + step * self._dt > usual + self._dt / 4:
                return None
        self._step = step
        return self._origin + step * self._dt

    def due(self, now: float, lead_time: float) -> float:
        """When to tick next. Call it once after each tick."""
        lateness = now - self._due - _USUAL_TICK
        needed = self._least(lead_time) + max(_MARGIN * lateness, _LEAST_SLACK)
        self._lead = min(max(self._lead - _FORGETTING * self._dt, needed), CAUTIOUS_LEAD)
        self._due = self._origin + (self._step + 1) * self._dt - max(lead_time, self._lead)
        return self._due

    def take_care(self) -> None:
        """A plan has come too late, although it was sent in time."""
        self._lead = CAUTIOUS_LEAD

    def _least(self, lead_time: float) -> float:
        return max(self._notice, lead_time - min(lead_time / 2, 0.75 * self._dt))
