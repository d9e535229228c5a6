"""From plans to a Cartesian velocity, with the position loop closed on the measured pose."""

import math
from collections import deque

import numpy as np

from caac_ros.filter.plan import Plan, Timeline
from caac_ros.polytope import Array
from caac_ros.teleop.state_watch import Measurement, StateWatch

_HOLD_TIME = 0.4  # after the last motion's end
_SLIP = 0.2  # the share of its travel by which a robot may miss a twist
_BUDGET_TIME = 1.0


class TwistFollower:
    """The plan's velocity `lookahead` from now, plus `gain` times the position error.

    `busy_until` is when the last plan that moves has ended.
    """

    def __init__(
        self, gain: float, lookahead: float, tracking_error: float, state_timeout: float
    ) -> None:
        self._gain, self._lookahead, self._bound = gain, lookahead, tracking_error
        self._timeline, self._watch = Timeline(), StateWatch(state_timeout)
        self._now = self.busy_until = self._hold_until = -math.inf
        self._recent_corrections: deque[tuple[float, Array]] = deque()
        self._corrected, self._travelled = np.zeros(3), 0.0  # both fade over _BUDGET_TIME
        # What has been commanded since the measurement last changed.
        self._travel_unseen, self._correction_unseen, self._astray = np.zeros(3), 0.0, False

    def follow(self, plan: Plan) -> None:
        last = self._timeline.newest
        if last is not None and not plan.moves and (plan.positions[0] != last.positions[-1]).any():
            self._astray |= bool(np.linalg.norm(self._travel_unseen) > self._bound / 10)
        self._timeline.add(plan)
        if plan.moves:
            self.busy_until, self._hold_until = plan.end, plan.end + _HOLD_TIME

    def let_go(self) -> None:
        """Play out the last plan, and correct nothing more."""
        self._hold_until = -math.inf

    def measure(self, now: float, measurement: Measurement) -> None:
        latest = self._watch.latest
        if latest is None or (latest.position != measurement.position).any():
            self._travel_unseen, self._correction_unseen, self._astray = np.zeros(3), 0.0, False
        self._watch.receive(now, measurement)

    def velocity(self, now: float) -> Array:
        elapsed, self._now = min(now - self._now, 0.1), now
        if elapsed < 0:
            self._timeline.clear()
            self._recent_corrections.clear()
            self.busy_until = self._hold_until = -math.inf
        if now >= max(self.busy_until, self._hold_until):
            self._corrected, self._travelled = np.zeros(3), 0.0
            return np.zeros(3)
        position, velocity = self._timeline.sample(now + self._lookahead)
        if self._astray:
            velocity = self._way_back(position) * (now < self.busy_until)
        elif now < self._hold_until:
            velocity = velocity + self._correction(now, elapsed, float(np.linalg.norm(velocity)))
        self._travel_unseen += velocity * elapsed
        return velocity

    def _way_back(self, planned: Array) -> Array:
        """The plan has restarted from a pose that never answered our last twists.

        Either the robot ignored them or the sensor is frozen, and then following the plan would
        creep into a wall, a restart at a time. So go slowly from where those twists led to the
        plan. That is safe if the sensor is frozen, and otherwise soon changes the pose.
        """
        assert self._watch.latest is not None
        gap = planned - self._watch.latest.position - self._travel_unseen
        distance = float(np.linalg.norm(gap))
        self._astray = distance > self._bound / 5
        speed = self._bound / (4 * (self._lookahead + 0.05))
        return gap * speed / distance if self._astray else np.zeros(3)

    def _correction(self, now: float, elapsed: float, speed: float) -> Array:
        """Nothing if the measurement is in doubt, since the plan alone is safe."""
        fading = math.exp(-elapsed / _BUDGET_TIME)
        self._corrected = self._corrected * fading
        self._travelled = self._travelled * fading + speed * elapsed
        latest, recent = self._watch.latest, self._recent_corrections
        if latest is None or self._watch.problem(now) or self._correction_unseen > self._bound / 10:
            return np.zeros(3)
        error = self._timeline.sample(latest.time)[0] - latest.position
        if np.linalg.norm(error) > self._bound:
            return np.zeros(3)
        while recent and recent[0][0] < latest.time - self._lookahead:
            recent.popleft()
        # Corrections that the measurement cannot show yet must not be made twice.
        correction = self._gain * (error - sum(travel for _, travel in recent))
        # A delay that nobody declared looks like an error that no correction mends.
        total = self._corrected + correction * elapsed
        budget = max(self._bound / 3 + _SLIP * self._travelled, math.hypot(*self._corrected))
        if np.linalg.norm(total) > budget and np.linalg.norm(error) > self._bound / 4:
            return np.zeros(3)
        self._corrected = total
        recent.append((now, correction * elapsed))
        self._correction_unseen += float(np.linalg.norm(correction)) * elapsed
        return np.asarray(correction)
