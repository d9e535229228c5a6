"""From each plan to a short joint trajectory that continues the last one and ends at rest.

The joints follow a uniform cubic B-spline. A new plan replaces only the control points that the
arm has not begun to feel, so position, velocity and acceleration are continuous across messages.
The differences of the control points bound the velocity, acceleration and jerk between them.
"""

import math
from dataclasses import dataclass

import numpy as np

from caac_ros.control.spline import Spline
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import JointLimits

JOINT_MARGIN = 0.05
NEAR_SINGULAR = 0.05
_LONGEST_INTERVAL = 0.02
_LIMIT_SHARE = 0.98
_BLEND_RATES = (0.7, 0.85, 0.93)  # what is left of a gap to the plan after each interval
_LARGEST_SAG, _MOVED_BY_HAND = 0.02, 0.001  # rad
_SETTLING_TIME = 0.5


class _Refusal(Exception):
    pass


@dataclass(frozen=True)
class _Spline(Spline):
    """`targets` are where the plan wants the tool, and `tools` where `joints` put it."""

    targets: Array
    tools: Array


class JointStreamer:
    """`problem` says why a motion was refused; the last trajectory then stops the arm."""

    dropped = False  # It blends a late plan in.

    def __init__(self, model: JointLimits, kinematics: Kinematics, tracking_error: float) -> None:
        self._model, self._kinematics, self._tolerance = model, kinematics, tracking_error
        self._spline: _Spline | None = None
        self._rotation, self._now = np.eye(3), -math.inf
        self._sag: Array | None = None  # The measured less the commanded joints, at rest.
        self.problem = ""

    def observe(self, now: float, measured: Array | None) -> None:
        """Note where the arm comes to rest, so that a later move is not mistaken for its sag."""
        last = self._spline
        if last is not None and measured is not None and self._sag is not None:
            sag = measured - last.joints[-1]
            settling = last.end < now < last.end + _SETTLING_TIME
            if settling and np.abs(sag).max() < _LARGEST_SAG:
                self._sag = sag

    def forget_command(self) -> None:
        """Start the next motion from the measured joints."""
        self._sag = None

    def follow(self, now: float, plan: Plan, measured: Array | None) -> JointTrajectory | None:
        """The trajectory to send, if any. `measured` holds the joints, or None if stale."""
        if now < self._now:
            self._spline = None
        self._now = now
        if not plan.moves:  # The plan before it already ended there.
            self.problem = ""
        if self.problem or not plan.moves:
            return None
        try:
            if measured is None:
                raise _Refusal("there are no fresh joint states")
            if self._spline is None or now > self._spline.end:
                self._spline = self._from_rest(plan, measured)
            self._spline = self._continue(self._spline, now, plan)
        except _Refusal as refusal:
            self.problem = str(refusal)
            return None
        return self._spline.knots()

    def _from_rest(self, plan: Plan, measured: Array) -> _Spline:
        """Go on from the last command, unless the arm has been moved since."""
        start, last = plan.positions[0], self._spline
        if last is not None and self._still_holds(last, start, measured):
            joints = last.joints[-1]
        else:
            joints = measured
        tool, self._rotation = self._kinematics.pose(joints)
        if (gap := np.linalg.norm(tool - start)) > self._tolerance:
            raise _Refusal(
                f"the plan starts {gap * 1e3:.1f} mm from where the joints put the tool; "
                "check tool_offset and end_effector_offset"
            )
        self._sag = measured - joints
        interval = plan.dt / math.ceil(plan.dt / _LONGEST_INTERVAL - 1e-6)
        # Numbered so that a spline that is refused at once has ended already.
        return _Spline(plan.start, interval, -(10**6), joints[None], tool[None], tool[None])

    def _still_holds(self, last: _Spline, start: Array, measured: Array) -> bool:
        if self._sag is None:
            return False
        moved = np.abs(measured - last.joints[-1] - self._sag).max() > _MOVED_BY_HAND
        # A plan that has restarted from the measurement says that the arm never got there.
        to_command = np.linalg.norm(last.tools[-1] - start)
        to_arm = np.linalg.norm(self._kinematics.pose(measured)[0] - start)
        return not moved and bool(to_command <= min(to_arm + self._tolerance / 10, self._tolerance))

    def _continue(self, old: _Spline, now: float, plan: Plan) -> _Spline:
        first, free = old.settled(now)
        targets = _targets(old, plan, first, free)
        kept = old.rows(first, free)
        gaps = old.tools[kept[-2:]] - targets[len(kept) - 2 : len(kept)]
        refusal = _Refusal(f"the plan is over {self._tolerance * 1e3:g} mm from the last command")
        for rate in _BLEND_RATES:
            blend = _fading(gaps, rate, len(targets) - len(kept))
            if np.linalg.norm(blend, axis=1).max() > self._tolerance:
                break
            wanted = targets[np.minimum(np.arange(len(kept) + len(blend)), len(targets) - 1)]
            tools = np.vstack([old.tools[kept], wanted[len(kept) :] + blend])
            solved = self._kinematics.solve(
                tools[len(kept) - 1 :], self._rotation, old.joints[kept[-1]]
            )
            if solved is None:
                raise _Refusal("the plan leaves the arm's reach")
            self._check_posture(*solved)
            joints = np.vstack([old.joints[kept], solved[0][1:]])
            if not (broken := self._broken_limit(joints, old.interval)):
                return _Spline(old.origin, old.interval, first, joints, wanted, tools)
            refusal = _Refusal(broken)
        raise refusal

    def _check_posture(self, joints: Array, dexterity: Array) -> None:
        """Row 0 is where the arm is bound to go anyway, so backing out is always allowed."""
        room = np.minimum(joints - self._model.lower, self._model.upper - joints)
        tight = (room < np.minimum(room[0] - 1e-6, JOINT_MARGIN)).any(axis=0)
        if tight.any():
            raise _Refusal(f"joint {tight.argmax() + 1} is near its position limit")
        if dexterity.min() < min(dexterity[0] - 1e-6, NEAR_SINGULAR):
            raise _Refusal("the arm is near a singularity")

    def _broken_limit(self, joints: Array, interval: float) -> str:
        model, padded = self._model, np.vstack([joints, joints[-1], joints[-1], joints[-1]])
        velocity, acceleration, jerk = (np.diff(padded, n, axis=0) / interval**n for n in (1, 2, 3))
        for name, values, limit in (
            ("velocity", velocity, model.speed_limit(padded[1:], velocity)),
            ("acceleration", acceleration, model.acceleration),
            ("jerk", jerk, model.jerk),
        ):
            over = (np.abs(values) > _LIMIT_SHARE * limit + 1e-9).any(axis=0)
            if over.any():
                return f"joint {over.argmax() + 1} would break its {name} limit"
        return ""


def _targets(old: _Spline, plan: Plan, first: int, free: int) -> Array:
    """From `first` on: the plan's control points, after the earlier ones shifted to meet them."""
    begin = math.ceil((plan.start - old.origin) / old.interval - 1e-3)
    end = max(math.ceil((plan.end - old.origin) / old.interval - 1e-3), free)
    begin = max(begin, first)
    samples = [plan.sample(old.origin + i * old.interval) for i in range(begin, end + 1)]
    new = np.array([position + velocity * old.interval / 2 for position, velocity in samples])
    earlier = old.targets[old.rows(first, begin + 1)]
    return np.vstack([earlier[:-1] + new[0] - earlier[-1], new])


def _fading(gaps: Array, rate: float, at_least: int) -> Array:
    """The two latest gaps between command and plan, continued as a critically damped decay."""
    rows = list(gaps)
    while len(rows) < at_least + 2 or max(np.abs(rows[-1]).max(), np.abs(rows[-2]).max()) > 2e-5:
        rows.append(2 * rate * rows[-1] - rate * rate * rows[-2])
    return np.array(rows[2:])
