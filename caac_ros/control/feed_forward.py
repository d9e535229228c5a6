"""Makes a softly controlled arm follow a trajectory, by leading the reference that it is sent.

The robot's controller applies `p (r - q) + d (r' - q')` for a reference `r`. With `r` ahead of the
wanted joints by a lead `l`, an arm that is exactly on them gets `p l + d l'`. So the lead solves
`p l + d l' = torque`, for the torque that the motion needs. A stock controller can take that.
"""

import math

import numpy as np

from caac_ros.control.torque_fit import TorqueFit
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import Gains
from caac_ros.robot.model import RobotModel

_TRANSIT_TIME = 0.008  # for a message to reach the trajectory controller
_LARGEST_LEAD = 0.1  # rad or m
_EFFORT_SHARE = 0.6
# Between two points the torque's slope peaks at 1.5 times its mean, and feedback adds its own.
RATE_SHARE = 0.55
_FIRST_TAIL_STEP, _TAIL_POINTS, _TAIL_DECAYS = 0.02, 6, 6.0


class FeedForward:
    """For any arm whose joints are under the PD law of `gains`, with gravity cancelled.

    Never use it on a stiff, position-controlled arm: that would really go where the lead points.
    No joint's lead exceeds `largest_lead`, in rad or m.
    """

    def __init__(self, robot: RobotModel, gains: Gains) -> None:
        self._dynamics, self._gains = Dynamics(robot), gains
        self.fit = TorqueFit(self._dynamics, gains)
        self.largest_lead = np.minimum(
            _EFFORT_SHARE * self._dynamics.effort / gains.p, _LARGEST_LEAD
        )
        self._lag = gains.d / gains.p
        longest = max(_TAIL_DECAYS * self._lag.max(), _TAIL_POINTS * _FIRST_TAIL_STEP)
        self._tail = np.geomspace(_FIRST_TAIL_STEP, longest, _TAIL_POINTS)
        self.forget()

    def forget(self) -> None:
        """The robot's controller has restarted, and holds no lead of ours."""
        self._lead = JointTrajectory.holding(0.0, np.zeros(len(self._lag)))
        self._now = -math.inf
        self.fit.forget()

    def lead(self, now: float, wanted: JointTrajectory) -> JointTrajectory:
        """The trajectory to send in place of `wanted`. Both end at rest.

        `wanted` continues the last one smoothly, with points some 20 ms apart or closer. Up to
        the first point that the robot cannot have passed on arrival, the last lead is kept.
        """
        if now < self._now:
            self.forget()
        self._now = now
        wanted = self._with_tail(wanted)
        times, velocities = wanted.times, wanted.velocities
        causes = self.fit.causes(wanted)
        needed = self.fit.torques(causes) + self._dynamics.damping * velocities
        needed = np.clip(needed / self._gains.p, -self.largest_lead, self.largest_lead)
        lead = self._continue(times, needed, np.searchsorted(times, now + _TRANSIT_TIME))
        pushes = self._gains.p * lead.positions + self._gains.d * lead.velocities
        self.fit.expect(wanted, causes, pushes - self._dynamics.damping * velocities)
        return JointTrajectory(
            times,
            wanted.positions + lead.positions,
            velocities + lead.velocities,
            wanted.accelerations + lead.accelerations,
        )

    def observe(self, time: float, joints: Array) -> None:
        """Learn from the joints as measured at `time`. Only later leads change."""
        self.fit.observe(time, joints)

    def _with_tail(self, wanted: JointTrajectory) -> JointTrajectory:
        """With more points at its end, over which the lead dies away."""
        rows = np.minimum(np.arange(len(wanted.times) + _TAIL_POINTS), len(wanted.times) - 1)
        times = np.append(wanted.times, max(wanted.times[-1], self._now) + self._tail)
        fields = (wanted.positions, wanted.velocities, wanted.accelerations)
        return JointTrajectory(times, *(field[rows] for field in fields))

    def _continue(self, times: Array, needed: Array, kept: np.intp) -> JointTrajectory:
        """The last lead up to row `kept`, and from there one for `needed`, a torque over `p`."""
        lag, steps = self._lag, np.diff(times)[:, None]
        leads, rates, bends = self._lead.sample(times)
        given = leads + lag * rates
        widest = RATE_SHARE * self._gains.torque_rate / self._gains.p * steps
        decays = np.exp(-steps / lag)
        for k in range(kept, len(times) - 1):
            change = needed[k + 1] - given[k]
            # One factor for all joints keeps the acceleration's direction.
            change /= max(1.0, np.abs(change / widest[k]).max())
            given[k + 1] = given[k] + change
            behind = lag * change / steps[k]
            leads[k + 1] = given[k + 1] - behind + (leads[k] - given[k] + behind) * decays[k]
        slopes, new = np.diff(given, axis=0) / steps, slice(kept + 1, -1)
        rates[new] = (given[new] - leads[new]) / lag
        before, after = slopes[kept:-1], slopes[kept + 1 :]
        gentler = np.clip(before, np.minimum(after, 0), np.maximum(after, 0))
        bends[new] = (gentler - rates[new]) / lag
        leads[-1], rates[-1], bends[-1] = needed[-1], 0, 0
        self._lead = JointTrajectory(times, leads, rates, bends)
        return self._lead
