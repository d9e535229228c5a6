"""From each plan of a whole arm to a joint trajectory that stays on what was certified.

The trajectory is the plans' moving average over one short interval, and nothing else. So it keeps
every limit that they keep, its acceleration is continuous, and `smoothing` bounds its distance from
them. A plan that would make it anything else, by coming late or after a lost one, is dropped.
"""

import numpy as np

from caac_ros.control.spline import Spline
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.teleop.arm.deviation import Deviation
from caac_ros.teleop.arm.margins import smoothing

_SAME = 1e-7  # rad or m
_ROUNDING = 1.001


class ArmStreamer:
    """`problem` says why a motion was refused, and `dropped` that the last plan was passed over.

    Either way the last trajectory goes on to its stop.
    """

    def __init__(self, scenario: ArmScenario) -> None:
        self._scenario, self._deviation = scenario, Deviation(scenario)
        self._interval, error = smoothing(scenario)
        self._tolerance = 2 * (scenario.clearance + error)  # The filter's watch must speak first.
        self._spline: Spline | None = None
        self._now, self.problem, self.dropped = -np.inf, "", False

    def observe(self, now: float, measured: Array | None) -> None:
        """The plans alone say where a motion starts."""

    def forget_command(self) -> None:
        """As for `observe`."""

    def follow(self, now: float, plan: Plan, measured: Array | None) -> JointTrajectory | None:
        """The trajectory to send, if any. `measured` holds the joints, or None if stale."""
        old = self._spline if self._spline and self._now <= now <= self._spline.end else None
        self._now, self._spline, self.dropped = now, old, False
        if not plan.moves:
            self.problem = ""
            self.dropped = old is not None and _differ(old.joints[-1], plan.positions[0])
        elif not self.problem:
            self.problem = self._objection(plan, measured, from_rest=old is None)
        if self.problem or not plan.moves:
            return None
        old = old or Spline(plan.start, self._interval, -(10**6), plan.positions[:1])
        new = self._continue(old, now, plan)
        self._spline, self.dropped = new or self._spline, new is None
        return None if new is None else new.knots()

    def _objection(self, plan: Plan, measured: Array | None, from_rest: bool) -> str:
        scenario = self._scenario
        if measured is None:
            return "there are no fresh joint states"
        if (
            abs(plan.dt - scenario.dt) > 1e-6
            or (np.abs(plan.velocities) > _ROUNDING * scenario.velocity_limit).any()
            or (np.abs(plan.accelerations) > _ROUNDING * scenario.acceleration_limit).any()
        ):
            return "the plan breaks the limits of this node's scenario; give both nodes the same"
        if from_rest and not plan.velocities[0].any():
            gap = np.linalg.norm(self._deviation.between(plan.positions[0], measured))
            if gap > self._tolerance:
                return f"the plan starts {gap * 1e3:.1f} mm from where the arm is"
        return ""

    def _continue(self, old: Spline, now: float, plan: Plan) -> Spline | None:
        """None unless the plan agrees with `old` up to its start, and wherever that is settled."""
        first, free = old.settled(now)
        begin = round((plan.start - old.origin) / old.interval) - 1
        new = Spline(old.origin, old.interval, begin, self._control_points(plan))
        shared = max(begin, first), max(begin + 2, free)
        if _differ(old.joints[old.rows(*shared)], new.joints[new.rows(*shared)]):
            return None
        later = new.rows(shared[1], max(begin + len(new.joints), shared[1]))
        joints = np.vstack([old.joints[old.rows(first, shared[1])], new.joints[later]])
        return Spline(old.origin, old.interval, first, joints)

    def _control_points(self, plan: Plan) -> Array:
        """From the one before its start. As a quadratic spline, they would give the plan itself."""
        interval = self._interval
        into = interval * np.arange(round(plan.dt / interval))[:, None]
        q, v, a = (
            rows[:-1, None] for rows in (plan.positions, plan.velocities, plan.accelerations)
        )
        points = q + (v + a * into / 2) * into + (v + a * into) * interval / 2
        before = plan.positions[0] - plan.velocities[0] * interval / 2
        return np.vstack([before, points.reshape(-1, len(before)), plan.positions[-1]])


def _differ(some: Array, others: Array) -> bool:
    return bool(np.abs(some - others).max() > _SAME)
