"""The filter's own state: stepped by its plans, set by the measurement, and compared with it."""

import numpy as np

from caac_ros.filter.plan import Plan, Timeline
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric
from caac_ros.sets.routes import rest_map
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.teleop.state_watch import FreezeWatch, Measurement

_HEIGHT_TOLERANCE = 0.005
_FURTHEST_ANCHOR = 0.9  # of the bound
_MOVED_BY_HAND = 0.3  # of the bound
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


class Reference:
    """`error` is the measured less the planned position, and `strain` its share of the bound."""

    def __init__(self, sets: SafeSets, working_height: float | None) -> None:
        self._scenario = geometric(sets.scenario)
        self._rest, self._working_height = rest_map(sets), working_height
        self._bound = tracking_bound(self._scenario)
        self._timeline, self._moves_until = Timeline(), -np.inf
        self.error, self.strain = np.zeros(3), 0.0
        self._freeze, self._resting_error = FreezeWatch(self._bound), np.zeros(3)
        self._height = np.nan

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
            planned = self._timeline.sample(measurement.time)[0]
            self.error = measurement.position - planned
            self.strain = self._share(self.error)
            self._freeze.compare(measurement, planned, lost=self.strain > 1)
            if measurement.time < self._moves_until + _SAGGED:
                self._resting_error = self.error

    def needs_anchor(self, measurement: Measurement, idle: bool) -> bool:
        """Whether to restart from the measurement.

        The error with which the arm came to rest is no reason to: it would only sag again.
        """
        if self.plan is None:
            return True
        moved = min(self.strain, self._share(self.error - self._resting_error)) > _MOVED_BY_HAND
        caught_up = measurement.time > self._moves_until + _CAUGHT_UP
        return caught_up and (self.strayed or (idle and moved))

    def anchor(self, measurement: Measurement) -> list[str]:
        """Restart at rest from the measurement, or say what keeps the tool from being driven."""
        self.forget()
        axes, position = self._scenario.dimension, measurement.position.copy()
        problems = []
        home = self._rest.nearest(position[:axes])
        if home is None:
            problems.append("the tool is outside the safe set")
        elif np.linalg.norm((home - position[:axes]) / self._bound[:axes]) > _FURTHEST_ANCHOR:
            where = ", ".join(f"{value:.3f}" for value in home)
            problems.append(f"the tool is outside the safe set; the nearest safe place is {where}")
        if axes == 2 and home is not None:
            at_commanded_height = np.append(home, self._height)
            if self._share(at_commanded_height - position) < _FURTHEST_ANCHOR:
                position[2] = self._height
        height = self._working_height
        if axes == 2 and height is not None and abs(position[2] - height) > _HEIGHT_TOLERANCE:
            problems.append(
                f"the tool is at z = {position[2]:.3f}, not the working height {height}"
            )
        if home is not None and not problems:
            position[:axes] = home
            still = np.zeros((1, 3))
            self.follow(Plan(measurement.time, self._scenario.dt, position[None], still, still))
            self.compare(measurement)
            self._height, self._resting_error = position[2], self.error
        return problems

    def _share(self, error: Array) -> float:
        return float(np.linalg.norm(error / self._bound))

    def rest_of_plan(self, start: float) -> Plan:
        """The newest plan from `start` on: the safe stop, with at least one step in it."""
        plan = self.plan
        assert plan is not None
        last = len(plan.positions) - 1
        first = min(max(round((start - plan.start) / plan.dt), 0), last)
        rows = np.minimum(np.arange(first, max(last, first + 1) + 1), last)
        return Plan(
            start, plan.dt, plan.positions[rows], plan.velocities[rows], plan.accelerations[rows]
        )

    def nudge(self) -> Array:
        """A move toward the measurement that the sets allow for, as one step's disturbance."""
        axes = self._scenario.dimension
        low, high = self._scenario.disturbance
        # Half the error, since the measurement is older than the previous nudge.
        return np.asarray(np.clip(np.append(self.error[:axes] / 2, np.zeros(axes)), low, high))
