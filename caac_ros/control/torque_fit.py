"""What the description leaves out of an arm's torques, learnt from how it follows them."""

import math
from collections import deque

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import Gains

_PERIOD, _LONGEST_GAP = 0.015, 0.1  # between two measurements that are used
_SMOOTHING = 0.03  # s, twice over, since the error is differentiated twice
_SETTLING_TIME = 0.05  # after a motion; later, friction hides the torque
_HELD_BACK = 0.03  # rad or m of error, beyond which something else holds the arm
# For the inertia's scale, the friction and the steady torque. Torques are in `unit`s.
_LOWEST, _HIGHEST = np.array([0.7, 0.0, -2.0]), np.array([1.4, 1.0, 2.0])
_DOUBT = np.array([0.2, 0.3, 0.5])
_DRIFT = np.array([0.01, 0.02, 0.1])  # in a second
_NOISE, _OUTLIER = 0.25, 3.0


class TorqueFit:
    """A joint needs `scale * inertial torque + friction * direction + steady torque`.

    `values` holds the three for each joint. They start at the description's, and stay within
    fixed bounds, so an arm that is held or blocked winds nothing up. The last acts as an integral.
    A Kalman filter fits them to the torque that the joint really took: what was fed forward, and
    what the PD law added for the measured error `e`, less `M e''`.
    """

    def __init__(self, dynamics: Dynamics, gains: Gains) -> None:
        self._dynamics, self._gains = dynamics, gains
        # About 1 N m on a Franka.
        self._unit = np.minimum(0.02 * gains.p, 0.002 * gains.p.max())
        ones = np.ones_like(self._unit)
        units = np.column_stack([ones, self._unit, self._unit])
        self.values = np.column_stack([ones, dynamics.friction, 0 * ones])
        self.lowest, self.highest = _LOWEST * units, _HIGHEST * units
        self.highest[:, 1] += dynamics.friction
        self._covariance = np.eye(3) * (_DOUBT * units)[:, None] ** 2
        self._drift = np.eye(3) * (_DRIFT * units)[:, None] ** 2
        self._prior = (_DOUBT * units) ** 2
        self.forget()

    def forget(self) -> None:
        """Drop the recent past, and keep what was learnt."""
        self._sent: deque[tuple[JointTrajectory, Array, Array]] = deque(maxlen=16)
        self._time, self._moves_until = -math.inf, -math.inf
        self._smooth = np.zeros((2, len(self._unit), 5))

    def torques(self, causes: Array) -> Array:
        """`causes` is `(..., n, 3)`: the inertial torque, the direction from -1 to 1, and 1."""
        return np.asarray((causes * self.values).sum(axis=-1))

    def expect(self, wanted: JointTrajectory, causes: Array, fed: Array) -> None:
        """Note a trajectory, with the causes and the torque fed forward at each of its points."""
        self._sent.append((wanted, causes, fed))
        moving = np.flatnonzero(wanted.velocities.any(axis=1))
        if len(moving):
            self._moves_until = wanted.times[moving[-1]] + _SETTLING_TIME

    def observe(self, time: float, joints: Array) -> None:
        step = time - self._time
        sent = next((s for s in reversed(self._sent) if s[0].times[0] <= time), None)
        if sent is None or 0 <= step < _PERIOD or time > self._moves_until:
            return
        wanted, causes, fed = sent
        error = joints - wanted.sample(np.array([time]))[0][0]
        if not np.abs(error).max() < _HELD_BACK:
            self._time = -math.inf
            return
        row, share = divmod(np.interp(time, wanted.times, np.arange(len(fed))), 1)
        weights, rows = (
            np.array([1 - share, share]),
            np.minimum([int(row), int(row) + 1], len(fed) - 1),
        )
        signals = np.column_stack(
            [error, weights @ fed[rows], np.tensordot(weights, causes[rows], 1)]
        )
        self._time, (once, twice) = time, self._smooth
        if not 0 < step < _LONGEST_GAP:
            # The error may be changing already, so start from nothing but where it is.
            self._smooth[:] = 0
            self._smooth[:, :, 0], self._smooth[:, :, 1] = error, self._gains.p * error
            return
        pull = step / (step + _SMOOTHING)
        once += pull * (signals - once)
        twice += pull * (once - twice)
        rate = (once - twice)[:, 0] / _SMOOTHING
        bend = (signals - 2 * once + twice)[:, 0] / _SMOOTHING**2
        taken = twice[:, 1] - self._gains.p * twice[:, 0] - self._gains.d * rate
        taken -= self._dynamics.torques(joints, 0 * bend, bend)
        self._update(twice[:, 2:], taken, step)

    def _update(self, causes: Array, taken: Array, step: float) -> None:
        certain = np.diagonal(self._covariance, axis1=1, axis2=2) < self._prior
        covariance = self._covariance + self._drift * certain[:, None] * step
        spread = (covariance @ causes[..., None])[..., 0]
        variance = (causes * spread).sum(axis=1) + (_NOISE * self._unit) ** 2
        widest = _OUTLIER * np.sqrt(variance)
        surprise = np.clip(taken - self.torques(causes), -widest, widest)
        gain = spread / variance[:, None]
        self.values = np.clip(self.values + gain * surprise[:, None], self.lowest, self.highest)
        self._covariance = covariance - gain[:, :, None] * spread[:, None, :]
