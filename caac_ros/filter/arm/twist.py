"""From a twist of the tool to a wish for the joints, and to what it costs to depart from it."""

from math import sqrt

import numpy as np

from caac_ros.compiled import kernel, routine
from caac_ros.filter.arm.chain import ACCELERATION, LOWER, UPPER, VELOCITY, Chain, joint_twist
from caac_ros.filter.arm.correction import Wish
from caac_ros.filter.arm.path import STEP, Path, Q, V, reach_knot
from caac_ros.filter.arm.stop import within_limit
from caac_ros.geometry.vectors import length, place, transform_of
from caac_ros.polytope import Array

# As shares of the arm's reach. An arm with under six joints must turn its tool to move it.
_TURN_WEIGHT, _LOOSE_TURN_WEIGHT, _SINGULAR = 1.0, 0.1, 0.04
_SETTLING = 0.02  # s; more damping at speed keeps a stretched arm from swinging about its elbow
_NEAR_A_LIMIT = 0.1  # of a joint's range


@kernel
def wish_for_twist(chain: Chain, stop: Path, twist: Array, wish: Wish) -> None:
    """Least squares, with the Jacobian's small singular values raised to a floor.

    The joints' velocities, and then their accelerations, are scaled alike to fit the limits.
    """
    size, limits = len(wish.u), chain.limits
    reach_knot(chain, stop, STEP)
    frames, jacobian = stop.frames[STEP], np.empty((size, 6))
    tool = place(transform_of(frames[size]), chain.tool)
    weight = chain.reach * (_TURN_WEIGHT if size >= 6 else _LOOSE_TURN_WEIGHT)
    pull, gram = np.zeros(size), np.zeros((size, size))
    for k in range(size):
        linear, angular = joint_twist(chain, frames, k, tool)
        for i in range(3):
            jacobian[k, i], jacobian[k, 3 + i] = linear[i], weight * angular[i]
            pull[k] += linear[i] * twist[i] + weight**2 * angular[i] * twist[3 + i]
        for j in range(k + 1):
            for i in range(6):
                gram[k, j] += jacobian[k, i] * jacobian[j, i]
            gram[j, k] = gram[k, j]
    squares, directions = np.linalg.eigh(gram)
    speed = min(length((twist[0], twist[1], twist[2])), chain.reach)
    floor = max((_SINGULAR * chain.reach) ** 2, _SETTLING * chain.reach * speed)
    velocity = np.zeros(size)
    for j in range(size):
        square, share = max(squares[j], floor), 0.0
        for k in range(size):
            wish.axes[k, j] = directions[k, j] / sqrt(square)
            share += directions[k, j] * pull[k] / square
        for k in range(size):
            velocity[k] += directions[k, j] * share
    pace = min(_excess(velocity, limits[VELOCITY]), 1.0)
    for j in range(size - 6):  # Spare joints lead away from the limits, but only while it moves.
        share = 0.0
        for k in range(size):
            away = _away_from_limits(stop.joints[Q, k], limits[LOWER, k], limits[UPPER, k])
            share += directions[k, j] * away * min(limits[VELOCITY, k], 2.0) * pace
        for k in range(size):
            velocity[k] += directions[k, j] * share
    excess = max(_excess(velocity, limits[VELOCITY]) * (1 + 1e-9), 1.0)
    for k in range(size):
        wish.u[k] = (velocity[k] / excess - stop.joints[V, k]) / chain.dt
    excess = max(_excess(wish.u, limits[ACCELERATION]), 1.0)
    for k in range(size):
        wish.u[k] = within_limit(chain, k, wish.u[k] / excess)


@routine
def _excess(values: Array, limits: Array) -> float:
    largest = 0.0
    for k in range(len(values)):
        largest = max(largest, abs(values[k]) / limits[k])
    return largest


@routine
def _away_from_limits(q: float, lower: float, upper: float) -> float:
    """From 1 on the lower limit, through a wide zero, to -1 on the upper one."""
    band = _NEAR_A_LIMIT * min(upper - lower, 2 * np.pi) + 1e-9
    return min(max(1 - (q - lower) / band, 0.0), 1.0) - min(max(1 - (upper - q) / band, 0.0), 1.0)
