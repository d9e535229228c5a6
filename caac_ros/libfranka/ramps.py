"""From a joint trajectory to the velocity ramps that the robot's 1 kHz loop plays out."""

import math

import numpy as np

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.polytope import Array
from caac_ros.robot.limits import JointLimits

SETTLING_TIME = 0.3  # s after a trajectory's end in which its last error is still closed
_RAMP_MS = 20
_MOST_RAMPS = 50
_LOOKAHEAD = 0.008  # s from a command to its effect: the network, libfranka's filter, the servo
_GAIN = 10.0  # 1/s
# Catching up any faster would break the scenario's speed limit: rad/s, and a share of the speed.
_FASTEST_CORRECTION, _CORRECTION_SHARE = 0.02, 0.05
_LIMIT_SHARE = 0.99


def ramps(
    trajectory: JointTrajectory, now: float, error: Array, model: JointLimits
) -> tuple[list[int], Array]:
    """Each ramp's length in ms, and the joint velocities at its end, of shape `(k, 7)`, in rad/s.

    They cover all that is left of `trajectory`. `error` (rad) is the planned less the measured
    joints. Its correction fades, so that ramps which are never replaced overshoot nothing.
    """
    left = max(trajectory.times[-1] - now, 0.0) * 1e3
    count = math.ceil(left / _RAMP_MS) + 1
    lengths = [_RAMP_MS] * min(count, _MOST_RAMPS)
    if count > _MOST_RAMPS:  # The far end is coarse. It is refined as it comes near.
        lengths += [math.ceil((left - sum(lengths)) / _MOST_RAMPS) + 1] * _MOST_RAMPS
    ends = np.cumsum(lengths) * 1e-3
    positions, velocities, _ = trajectory.sample(now + _LOOKAHEAD + ends)
    correction = _GAIN * error
    fastest = max(_FASTEST_CORRECTION, _CORRECTION_SHARE * np.abs(velocities[0]).max())
    correction /= max(1.0, np.abs(correction).max() / fastest)
    velocities = velocities + np.exp(-_GAIN * (ends - ends[0]))[:, None] * correction
    limit = _LIMIT_SHARE * model.speed_limit(positions, velocities)
    return lengths, np.clip(velocities, -limit, limit)


def broken_limit(trajectory: JointTrajectory, model: JointLimits) -> str:
    """Which of the robot's limits the trajectory breaks, at or between its points, if any."""
    times = trajectory.times
    between = times[:-1] + np.outer([0.2, 0.5, 0.8], np.diff(times))
    positions, velocities, accelerations = trajectory.sample(np.append(times, between))
    # An arm that starts beyond a limit may come back.
    lower, upper = np.minimum(model.lower, positions[0]), np.maximum(model.upper, positions[0])
    for name, excess in (
        ("position", np.maximum(lower - positions, positions - upper)),
        ("velocity", np.abs(velocities) - model.speed_limit(positions, velocities)),
        ("acceleration", np.abs(accelerations) - model.acceleration),
    ):
        over = (excess > 1e-3).any(axis=0)
        if over.any():
            return f"it breaks joint {over.argmax() + 1}'s {name} limit"
    return ""
