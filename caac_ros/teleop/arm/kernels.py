"""The kinematics of every tick, compiled: NumPy takes longer over them than the filter's step."""

import numpy as np

from caac_ros.compiled import kernel
from caac_ros.filter.arm.chain import place_bodies
from caac_ros.geometry.vectors import column, cross, dot, minus, place, row, transform_of, turn
from caac_ros.polytope import Array


@kernel
def largest_shift(terms: Array, turns: Array, corners: Array, pairs: Array, q: Array) -> Array:
    """From the joints `q[0]` to `q[1]`, of any corner of a pair's second body, seen from its first.

    `corners` is `(n, 8, 3)`, on bodies 1 to n. The shift is along the root's axes, at `q[0]`.
    """
    frames, largest, found = np.zeros((2, len(turns) + 1, 3, 4)), -1.0, (0.0, 0.0, 0.0)
    for side in range(2):
        frames[side, 0, 0, 0] = frames[side, 0, 1, 1] = frames[side, 0, 2, 2] = 1.0
        place_bodies(terms, turns, q[side], frames[side])
    for pair in range(len(pairs)):
        viewer, body = pairs[pair, 0], pairs[pair, 1]
        for corner in range(corners.shape[1]):
            shift = (0.0, 0.0, 0.0)
            for side in range(2):
                view = frames[side, viewer]
                point = place(transform_of(frames[side, body]), row(corners[body - 1], corner))
                arm = minus(point, column(view, 3))
                x, y, z = column(view, 0), column(view, 1), column(view, 2)
                shift = minus((dot(x, arm), dot(y, arm), dot(z, arm)), shift)
            if dot(shift, shift) > largest or np.isnan(dot(shift, shift)):
                largest, found = dot(shift, shift), turn(transform_of(frames[0, viewer]), shift)
    return np.array(found)


@kernel
def damped_velocity(
    terms: Array, turns: Array, axes: Array, tool: Array, q: Array, twist: Array, damping: float
) -> Array:
    """`J^T (J J^T + damping^2)^-1 twist`, for the point `tool` on the last body."""
    frames, jacobian = np.zeros((len(q) + 1, 3, 4)), np.zeros((6, len(q)))
    frames[0, 0, 0] = frames[0, 1, 1] = frames[0, 2, 2] = 1.0
    place_bodies(terms, turns, q, frames)
    point = place(transform_of(frames[-1]), (tool[0], tool[1], tool[2]))
    for k in range(len(q)):
        axis = turn(transform_of(frames[k + 1]), row(axes, k))
        linear = cross(axis, minus(point, column(frames[k + 1], 3))) if turns[k] else axis
        for i in range(3):
            jacobian[i, k], jacobian[3 + i, k] = linear[i], axis[i] * turns[k]
    # Recursive least squares takes the rows one at a time, and needs no factorisation.
    velocity, gain, spread = np.zeros(len(q)), np.zeros(len(q)), np.eye(len(q))
    for i in range(6):
        miss, weight = twist[i], damping**2
        for k in range(len(q)):
            gain[k] = 0.0
            for j in range(len(q)):
                gain[k] += spread[k, j] * jacobian[i, j]
            miss, weight = miss - jacobian[i, k] * velocity[k], weight + jacobian[i, k] * gain[k]
        for k in range(len(q)):
            velocity[k] += gain[k] * miss / weight
            for j in range(len(q)):
                spread[k, j] -= gain[k] * gain[j] / weight
    return velocity
