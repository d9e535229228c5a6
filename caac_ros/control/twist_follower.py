"""From plans to a Cartesian velocity, with the position loop closed on the measured pose."""

import numpy as np

from caac_ros.filter.plan import Plan, Timeline
from caac_ros.polytope import Array
from caac_ros.teleop.state_watch import Measurement, StateWatch

_HOLD_TIME = 0.3  # after the last plan's end


class TwistFollower:
    """The plan's velocity `lookahead` from now, plus `gain` times the position error."""

    def __init__(
        self, gain: float, lookahead: float, tracking_error: float, state_timeout: float
    ) -> None:
        self._gain, self._lookahead, self._bound = gain, lookahead, tracking_error
        self._timeline, self._watch = Timeline(), StateWatch(state_timeout)
        self._now = -np.inf
        self._travel_unseen, self._correction_unseen = np.zeros(3), 0.0

    def follow(self, plan: Plan) -> None:
        self._timeline.add(plan)

    def measure(self, now: float, measurement: Measurement) -> None:
        latest = self._watch.latest
        if latest is None or (latest.position != measurement.position).any():
            self._travel_unseen, self._correction_unseen = np.zeros(3), 0.0
        self._watch.receive(now, measurement)

    def velocity(self, now: float) -> Array:
        elapsed, self._now = min(now - self._now, 0.1), now
        if elapsed < 0:
            self._timeline.clear()
        plan = self._timeline.newest
        # A frozen sensor would otherwise let the arm creep on, one fault and restart at a time.
        if plan is None or np.linalg.norm(self._travel_unseen) > 4 * self._bound:
            return np.zeros(3)
        velocity = self._timeline.sample(now + self._lookahead)[1]
        if now < plan.end + _HOLD_TIME:
            correction = self._correction(now)
            self._correction_unseen += float(np.linalg.norm(correction)) * elapsed
            velocity = velocity + correction
        self._travel_unseen += velocity * elapsed
        return velocity

    def _correction(self, now: float) -> Array:
        """Nothing if the measurement is in doubt, since the plan alone is safe."""
        latest = self._watch.latest
        if latest is None or self._watch.problem(now) or self._correction_unseen > self._bound / 10:
            return np.zeros(3)
        error = self._timeline.sample(latest.time)[0] - latest.position
        return np.asarray(self._gain * error * (np.linalg.norm(error) <= self._bound))
