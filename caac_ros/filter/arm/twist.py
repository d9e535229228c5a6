"""From a twist of the tool to a wish for the joints, and to what it costs to depart from it."""

from math import sqrt

import numpy as np

from caac_ros.compiled import kernel, routine
from caac_ros.filter.arm.chain import ACCELERATION, LOWER, UPPER, VELOCITY, Chain, joint_twist
from caac_ros.filter.arm.correction import Wish
from caac_ros.filter.arm.least_distance import inner
from caac_ros.filter.arm.path import STEP, Path, Q, V, reach_knot
from caac_ros.filter.arm.stop import within_limit
from caac_ros.geometry.vectors import along, cross, dot, length, place, times, transform_of
from caac_ros.polytope import Array

# As shares of the arm's reach. An arm with under six joints must turn its tool to move it.
_TURN_WEIGHT, _LOOSE_TURN_WEIGHT, _SINGULAR = 1.0, 0.1, 0.04
# The more a twist is a turn on the spot, the more a shift of the tool costs: up to so many times.
_STAYING, _TURN_LEVER = 20.0, 0.3
_SETTLING = 0.02  # s; more damping at speed keeps a stretched arm from swinging about its elbow
_NEAR_A_LIMIT = 0.1  # of a joint's range
# Right at a singularity the arm may bend either way, and takes the one with clearly more room.
_UNDECIDED, _LOPSIDED = 0.1, 0.1


@kernel
def wish_for_twist(chain: Chain, stop: Path, twist: Array, wish: Wish) -> None:
    """Least squares, with the Jacobian's small singular values raised to a floor.

    The joints' velocities, and then their accelerations, are scaled alike to fit the limits.
    """
    size, limits = len(wish.u), chain.limits
    reach_knot(chain, stop, STEP)
    frames, jacobian, wanted = stop.frames[STEP], np.empty((size, 6)), np.empty(6)
    tool = place(transform_of(frames[size]), chain.tool)
    weight = chain.reach * (_TURN_WEIGHT if size >= 6 else _LOOSE_TURN_WEIGHT)
    gram, velocity = np.empty((size, size)), np.zeros(size)
    speed = min(length((twist[0], twist[1], twist[2])), chain.reach)
    sweep = _TURN_LEVER * chain.reach * length((twist[3], twist[4], twist[5]))
    staying = min(max(sweep / (speed + 1e-9), 1.0), _STAYING)
    for k in range(size):
        linear, angular = joint_twist(chain, frames, k, tool)
        for i in range(3):
            jacobian[k, i], jacobian[k, 3 + i] = staying * linear[i], weight * angular[i]
            wanted[i], wanted[3 + i] = staying * twist[i], weight * twist[3 + i]
        for j in range(k + 1):
            gram[k, j] = gram[j, k] = inner(jacobian[k], jacobian[j])
    squares, directions = np.linalg.eigh(gram)
    floor = max((_SINGULAR * chain.reach) ** 2, _SETTLING * chain.reach * speed)
    for j in range(size - 1, -1, -1):
        square, share = max(squares[j], floor), 0.0
        for k in range(size):
            wish.axes[k, j] = directions[k, j] / sqrt(square)
            share += directions[k, j] * inner(jacobian[k], wanted) / square
        if j < size - 6:
            share = _spare_share(chain, stop.joints[Q], directions[:, j], velocity)
        elif squares[j] < floor:
            escape = _second_order_gain(jacobian, directions[:, j], velocity, wanted, weight)
            escape *= (1 - squares[j] / floor) / sqrt(floor)
            room = _toward_middle(chain, stop.joints[Q], directions[:, j])
            if squares[j] < _UNDECIDED * floor and abs(room) > _LOPSIDED:
                share += escape if room > 0 else -escape
            else:
                share += escape if share >= 0 else -escape
        for k in range(size):
            velocity[k] += directions[k, j] * share
    excess = max(_excess(velocity, limits[VELOCITY]) * (1 + 1e-9), 1.0)
    for k in range(size):
        wish.u[k] = (velocity[k] / excess - stop.joints[V, k]) / chain.dt
    excess = max(_excess(wish.u, limits[ACCELERATION]), 1.0)
    for k in range(size):
        wish.u[k] = within_limit(chain, k, wish.u[k] / excess)


@routine
def _second_order_gain(
    jacobian: Array, direction: Array, velocity: Array, wanted: Array, weight: float
) -> float:
    """How much of the twist that `velocity` misses lies where `direction` curves the tool's path.

    A stretched arm draws its tool in by bending either way, which the Jacobian cannot show.
    """
    turning = curve = missed = (0.0, 0.0, 0.0)
    for k in range(len(direction)):
        linear = (jacobian[k, 0], jacobian[k, 1], jacobian[k, 2])
        own = times((jacobian[k, 3], jacobian[k, 4], jacobian[k, 5]), direction[k] / weight)
        curve = along(curve, cross(along(own, turning, 2.0), linear), direction[k])
        turning, missed = along(turning, own, 1.0), along(missed, linear, -velocity[k])
    missed = along(missed, (wanted[0], wanted[1], wanted[2]), 1.0)
    return max(dot(missed, curve), 0.0) / (length(curve) + 0.05 * weight)


@routine
def _toward_middle(chain: Chain, q: Array, direction: Array) -> float:
    """How much `direction` leads toward the middle of the joints' ranges."""
    total = 0.0
    for k in range(len(q)):
        lower, upper = chain.limits[LOWER, k], chain.limits[UPPER, k]
        if 0 < upper - lower < np.inf:
            total += direction[k] * ((upper + lower) / 2 - q[k]) / (upper - lower)
    return total


@routine
def _spare_share(chain: Chain, q: Array, direction: Array, velocity: Array) -> float:
    """Spare joints lead away from the joint limits, but only while the tool moves."""
    limits, share = chain.limits, 0.0
    for k in range(len(q)):
        lower, upper = limits[LOWER, k], limits[UPPER, k]
        band = _NEAR_A_LIMIT * min(upper - lower, 2 * np.pi) + 1e-9
        away = max(1 - max(q[k] - lower, 0.0) / band, 0.0)
        away -= max(1 - max(upper - q[k], 0.0) / band, 0.0)
        share += direction[k] * away * min(limits[VELOCITY, k], 2.0)
    return share * min(_excess(velocity, limits[VELOCITY]), 1.0)


@routine
def _excess(values: Array, limits: Array) -> float:
    largest = 0.0
    for k in range(len(values)):
        largest = max(largest, abs(values[k]) / limits[k])
    return largest
