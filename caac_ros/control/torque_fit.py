"""What the description leaves out of an arm's torques, learnt from how it follows them."""

import math
from collections import deque

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import Gains

_PERIOD, _LONGEST_GAP = 0.015, 0.1  # between two measurements that are used
_SMOOTHING = 0.025  # s, twice over, since the error is differentiated twice
_SETTLING_TIME = 0.05  # after a motion; later, friction hides the torque
_HELD_BACK = 0.03  # rad or m of error, beyond which something else holds the arm
_SLIDING_SPEED = 0.01  # at which all of the friction acts
_GRAVITY, _TYPICAL_LEVER = 9.81, 0.5
# For the inertia's scale, the friction, the load and the steady torque, in their units.
_LOWEST, _HIGHEST = np.array([0.7, 0.0, -2.0, -1.0]), np.array([1.4, 1.0, 2.0, 1.0])
_DOUBT = np.array([0.2, 0.3, 0.6, 0.15])
_SHARED = np.array([0.7, 0.7, 1.0, 0.0])  # how much of that the joints have in common
_DRIFT = np.array([0.05, 0.05, 0.2, 0.5])  # the share of the doubt that comes back in a second
_NOISE, _OUTLIER = 0.15, 3.0


class TorqueFit:
    """A joint's torque is the sum of four `causes`, each times one of its `values`.

    The values are a scale on the inertia, the dry friction in N m, a load at the tool in kg, and a
    steady torque, which acts as an integral. They start at the description's, and stay between
    `lowest` and `highest`, so an arm that is held or blocked winds nothing up.

    A Kalman filter fits them to the torque that each joint really took: what was fed forward, and
    what the PD law added for the measured error `e`, less `M e''`.
    """

    def __init__(self, dynamics: Dynamics, gains: Gains) -> None:
        self._dynamics, self._gains = dynamics, gains
        self._unit = unit = np.minimum(0.02 * gains.p, 0.002 * gains.p.max())  # Franka: 1.2 N m
        ones = np.ones_like(unit)
        units = np.column_stack([ones, unit, ones * unit.max() / _GRAVITY / _TYPICAL_LEVER, unit])
        self.values = np.column_stack([ones, dynamics.friction, 0 * ones, 0 * ones])
        self.lowest, self.highest = _LOWEST * units, _HIGHEST * units
        self.highest[:, 1] += dynamics.friction
        alike = np.kron(np.outer(ones, ones), np.diag(_SHARED))
        np.fill_diagonal(alike, 1)
        doubt, drift = (_DOUBT * units).ravel(), (_DRIFT * _DOUBT * units).ravel()
        self._covariance = self._prior = alike * np.outer(doubt, doubt)
        self._drift = alike * np.outer(drift, drift)
        self.forget()

    def forget(self) -> None:
        """Drop the recent past, and keep what was learnt."""
        self._sent: deque[tuple[JointTrajectory, Array, Array]] = deque(maxlen=16)
        self._time, self._moves_until = -math.inf, -math.inf
        self._smooth = np.zeros((2, len(self._unit), 6))

    def causes(self, wanted: JointTrajectory) -> Array:
        """`(points, n, 4)`: the inertial torque, the direction, the torque to lift 1 kg, and 1."""
        robot, velocities = self._dynamics.robot, wanted.velocities
        inertial = self._dynamics.torques(wanted.positions, velocities, wanted.accelerations)
        frames = robot.body_frames(wanted.positions)
        tool = (frames[:, -1] @ robot.tool_on_body)[:, :3, 3]
        lifting = _GRAVITY * robot.jacobian(frames, tool)[:, 2]
        sliding = np.clip(velocities / _SLIDING_SPEED, -1, 1)
        return np.stack([inertial, sliding, lifting, np.ones_like(sliding)], axis=-1)

    def torques(self, causes: Array) -> Array:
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
        # The doubt of a value that the motion does not show must not grow for ever.
        surer = np.diag(self._covariance) < np.diag(self._prior)
        covariance = self._covariance + self._drift * np.outer(surer, surer) * step
        effects = (np.eye(len(taken))[:, :, None] * causes).reshape(len(taken), -1)
        spread = effects @ covariance
        variance = spread @ effects.T + np.diag((_NOISE * self._unit) ** 2)
        widest = _OUTLIER * np.sqrt(np.diag(variance))
        surprise = np.clip(taken - self.torques(causes), -widest, widest)
        gain = np.linalg.solve(variance, spread).T
        change = (gain @ surprise).reshape(self.values.shape)
        self.values = np.clip(self.values + change, self.lowest, self.highest)
        covariance -= gain @ spread
        self._covariance = (covariance + covariance.T) / 2
