"""The filter's own state: stepped by its plans, set by the measurement, and compared with it."""

from abc import ABC, abstractmethod

import numpy as np

from caac_ros.filter.plan import Plan, Timeline
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.teleop.state_watch import FreezeWatch, Measurement

MOVED_BY_HAND = 0.3  # of the bound
# Seconds after the plan's end: the arm has stopped; it has sagged as far as it will; a command or
# a pose that is late by a second, which no stamp need show, has come through.
_STOPPED, _SAGGED, _CAUGHT_UP = 0.2, 0.5, 1.2


def tracking_bound(scenario: Scenario) -> Array:
    """How far the tool may be from the plan in x, y and z.

    A scenario that allows nothing describes an ideal robot, and gets two steps' travel for timing.
    """
    allowed = scenario.position_allowance
    bound = np.where(allowed > 0, allowed, 2 * scenario.top_speed * scenario.dt)
    return np.append(bound, bound.max())[:3]


class Reference(ABC):
    """`error` is how far the arm is from the plan, in x, y and z, and `strain` its share of what
    is allowed. `bound` is what is allowed in each of a plan's columns, if the others are exact.
    """

    too_far: str  # the fault at a strain above 1
    setbacks = 0  # plans that the controller did not take

    def __init__(self, dt: float, bound: Array) -> None:
        self.dt, self._bound, self._timeline = dt, bound, Timeline()
        self._moves_until, self.error, self.strain = -np.inf, np.zeros(3), 0.0
        self._offset = self._resting_offset = np.zeros(len(bound))  # measured less planned
        self._freeze = FreezeWatch(bound)

    @property
    def frozen(self) -> bool:
        return self._freeze.frozen

    @property
    def strayed(self) -> bool:
        """Whether the plan no longer says where the arm is."""
        return self.strain > 1 or self.frozen

    @property
    def plan(self) -> Plan | None:
        return self._timeline.newest

    def follow(self, plan: Plan) -> None:
        self._timeline.add(plan)
        if plan.moves:
            self._moves_until = plan.end

    def forget(self) -> None:
        self._timeline.clear()
        self._moves_until, self.error, self.strain = -np.inf, np.zeros(3), 0.0
        self._freeze = FreezeWatch(self._bound)

    def stopped(self, time: float) -> bool:
        return time > self._moves_until + _STOPPED

    def compare(self, measurement: Measurement) -> None:
        if self.plan is not None:
            planned = self._expected(measurement)
            self._offset = measurement.position - planned
            self.error, self.strain = self._weigh(planned, measurement.position)
            self._freeze.compare(measurement, planned, lost=self.strain > 1)
            if measurement.time < self._moves_until + _SAGGED:
                self._resting_offset = self._offset

    def needs_anchor(self, measurement: Measurement, idle: bool) -> bool:
        """Whether to restart from the measurement.

        The error with which the arm came to rest is no reason to: it would only sag again.
        """
        if self.plan is None:
            return True
        caught_up = measurement.time > self._moves_until + _CAUGHT_UP
        return caught_up and (self.strayed or (idle and self._was_moved()))

    @abstractmethod
    def anchor(self, measurement: Measurement) -> list[str]:
        """Restart at rest from the measurement, or say what keeps the arm from being driven."""

    def review(self, now: float) -> str:
        """Call at every tick. Returns a fault that no measurement shows, if there is one."""
        return ""

    def _restart(self, measurement: Measurement, position: Array) -> None:
        self.forget()
        still = np.zeros((1, len(position)))
        self.follow(Plan(measurement.time, self.dt, position[None], still, still))
        self.compare(measurement)
        self._resting_offset = self._offset

    def _expected(self, measurement: Measurement) -> Array:
        return self._timeline.sample(measurement.time)[0]

    @abstractmethod
    def _weigh(self, planned: Array, measured: Array) -> tuple[Array, float]:
        """The `error` and the `strain`."""

    @abstractmethod
    def _was_moved(self) -> bool:
        """Whether the arm has left both the plan and the place where it came to rest."""

    def rest_of_plan(self, start: float) -> Plan:
        """The newest plan from `start` on: the safe stop, with at least one step in it."""
        plan = self.plan
        assert plan is not None
        last = len(plan.positions) - 1
        first = min(max(round((start - plan.start) / plan.dt), 0), last)
        rows = slice(first, None) if first < last else [last, last]
        return Plan(
            start, plan.dt, plan.positions[rows], plan.velocities[rows], plan.accelerations[rows]
        )
