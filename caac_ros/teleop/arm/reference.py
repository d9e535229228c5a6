"""A whole arm's plans, the controller's receipts for them, and the watch on the measured joints."""

import math
from collections import deque
from itertools import takewhile

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.teleop.arm.deviation import Deviation
from caac_ros.teleop.arm.margins import levers
from caac_ros.teleop.reference import MOVED_BY_HAND, Reference
from caac_ros.teleop.state_watch import Measurement

_NUDGED = 0.002  # rad or m of a joint, since the arm came to rest
_SAME_STAMP = 1e-5
_LONGEST_WAIT = 0.25  # for a receipt, from its plan's start


class ArmReference(Reference):
    """`error` is the largest shift of any point of the arm, and the bound is the `clearance`.

    The controller drops a plan that comes too late, and stays on the stop of the one before.
    Its `receipt` then takes the reference back to that stop.
    """

    too_far = "the arm is further than clearance from the plan"

    def __init__(self, scenario: ArmScenario) -> None:
        super().__init__(scenario.dt, scenario.clearance / levers(scenario))
        self._scenario, self._held = scenario, tuple[Obstacle, ...]()
        self._deviation, self._sent = Deviation(scenario), deque[Plan](maxlen=250)
        self._unanswered: deque[float] = deque()
        self._confirmed: Plan | None = None
        self._dropped = deque[float](maxlen=250)

    def carry(self, held: tuple[Obstacle, ...]) -> None:
        """The obstacles that the arm holds are watched with it."""
        if held != self._held:
            self._held, self._deviation = held, Deviation(self._scenario, held)

    def follow(self, plan: Plan) -> None:
        super().follow(plan)
        self._sent.append(plan)
        if plan.moves and self._confirmed is not None:
            self._unanswered.append(plan.start)

    def forget(self) -> None:
        super().forget()
        self._sent.clear()
        self._unanswered.clear()
        self._confirmed = None

    def receipt(self, heard: float, followed: float) -> None:
        """The controller has heard the plan that starts at `heard`, and follows `followed`."""
        while self._unanswered and self._unanswered[0] < heard + _SAME_STAMP:
            self._unanswered.popleft()
        sent = (plan for plan in reversed(self._sent) if abs(plan.start - followed) < _SAME_STAMP)
        if (plan := next(sent, None)) is not None:
            self._confirmed = plan
            if abs(heard - followed) > _SAME_STAMP and self._timeline.has(heard, _SAME_STAMP):
                self._go_back(plan)

    def is_settled(self, plan: Plan) -> bool:
        """Whether no receipt that is still to come can drop it."""
        return not self._unanswered or self._unanswered[0] > plan.start

    def was_dropped(self, plan: Plan) -> bool:
        return plan.start in self._dropped

    def review(self, now: float) -> str:
        if self._confirmed is None or now < _LONGEST_WAIT + min(self._unanswered, default=math.inf):
            return ""
        self._go_back(self._confirmed)
        self._confirmed = None
        return "the controller has stopped answering the plans"

    def anchor(self, measurement: Measurement) -> list[str]:
        self._restart(measurement, measurement.position.copy())
        return []

    def _go_back(self, plan: Plan) -> None:
        later = takewhile(lambda sent: sent.start > plan.start, reversed(self._sent))
        self._dropped.extend([sent.start for sent in later])
        super().follow(plan)
        self._unanswered.clear()
        self.setbacks += 1

    def _expected(self, measurement: Measurement) -> Array:
        planned = super()._expected(measurement)
        if self._confirmed and self._unanswered and self._unanswered[0] < measurement.time:
            # Until the controller says which it took, the arm may be on either certified plan.
            stopping = self._confirmed.sample(measurement.time)[0]
            return min(planned, stopping, key=lambda q: self._weigh(q, measurement.position)[1])
        return planned

    def _weigh(self, planned: Array, measured: Array) -> tuple[Array, float]:
        shift = self._deviation.between(planned, measured)
        return shift, math.hypot(*shift.tolist()) / self._scenario.clearance

    def _was_moved(self) -> bool:
        change = np.minimum(np.abs(self._offset), np.abs(self._offset - self._resting_offset))
        return bool((change > np.minimum(_NUDGED, MOVED_BY_HAND * self._bound)).any())
