"""The tool filter's compiled loops. Importing this compiles them all, or loads them from disk.

Callers pass fresh, contiguous arrays of the types below, so that no call compiles anything more.
"""

import numpy as np

from caac_ros.compiled import kernel
from caac_ros.polytope import Array

UNSOLVED, PASSED, CORRECTED = 0, 1, 2


@kernel
def _clamp(rows: Array, part: Array, p: float, v: float, u: float) -> float:
    """The nearest admissible input on one axis of one set, or NaN."""
    first, last, limit, tolerance = int(part[2]), int(part[3]), part[4], part[5]
    least, most = -np.inf, np.inf
    for row in range(first, last):
        if rows[row, 0] * p + rows[row, 1] * v > rows[row, 2]:
            return np.nan
        room, side = rows[row, 5] - rows[row, 3] * p - rows[row, 4] * v, rows[row, 6]
        if side > 0:
            most = min(most, room)
        elif side < 0:
            least = max(least, -room)
        elif room < 0:
            return np.nan
    if not (least <= most and least <= limit and most >= -limit):
        return np.nan
    if u > most + tolerance:
        u = most
    elif u < least - tolerance:
        u = least
    return min(max(u, -limit), limit)


@kernel
def clamp_axes(rows: Array, parts: Array, state: Array, u: Array) -> int:
    """Overwrite `u` with the cheapest of its clamps into the sets that hold `state`.

    `parts[set, axis]` is the span of positions, the span of `rows`, the input's limit, tolerance
    and weight, and the largest input that is taken. A row `[a, b, c, d, e, f, side]` says
    `a p + b v <= c` of the state, and `d p + e v + side u <= f` of the input.
    """
    axes = len(u)
    for axis in range(axes):
        if not (abs(u[axis]) <= parts[0, axis, 7] and abs(state[axes + axis]) < np.inf):
            return UNSOLVED
    best, least = -1, np.inf
    for index in range(len(parts)):
        near = True
        for axis in range(axes):
            near &= parts[index, axis, 0] <= state[axis] <= parts[index, axis, 1]
        if not near:
            continue
        cost, same = 0.0, True
        for axis in range(axes):
            part = parts[index, axis]
            change = _clamp(rows, part, state[axis], state[axes + axis], u[axis]) - u[axis]
            cost += part[6] * change * change
            same &= change == 0
        if same:
            return PASSED
        if cost < least:
            best, least = index, cost
    if best < 0:
        return UNSOLVED
    for axis in range(axes):
        u[axis] = _clamp(rows, parts[best, axis], state[axis], state[axes + axis], u[axis])
    return CORRECTED


@kernel
def _holds(rows: Array, first: int, last: int, plan: Array, step: int, column: int) -> bool:
    for row in range(first, last):
        height = 0.0
        for axis in range(3):
            height += rows[row, axis] * plan[0, step, axis]
            height += rows[row, 3 + axis] * plan[1, step, axis]
        if not height <= rows[row, column]:
            return False
    return True


@kernel
def _holder(rows: Array, starts: Array, guess: int, plan: Array, step: int, goes_on: bool) -> int:
    """A set that holds this step's state and, if it `goes_on`, admits the next; or -1."""
    count = len(starts) - 1
    for tried in range(count):
        index = (guess + tried) % count
        first, last = starts[index], starts[index + 1]
        if _holds(rows, first, last, plan, step, 6) and (
            not goes_on or _holds(rows, first, last, plan, step + 1, 7)
        ):
            return index
    return -1


@kernel
def _advance(plan: Array, step: int, dt: float, decay: float) -> None:
    for axis in range(3):
        p, v, u = plan[0, step, axis], plan[1, step, axis], plan[2, step, axis]
        plan[0, step + 1, axis] = p + dt * v + dt * dt / 2 * u
        plan[1, step + 1, axis] = decay * v + dt * u


@kernel
def brake(rows: Array, starts: Array, model: Array, plan: Array, step: int) -> int:
    """Apply the input of row `step` of `plan`, then brake for as long as the filter would let it.

    `plan` has positions, velocities and inputs, shape (3, steps, 3). `model` is dt, the velocity's
    decay, the speed that counts as rest, and the three limits. A row of `rows` is a normal, its
    bound for a state, and its bound for a successor.

    Returns the row at rest; minus the row whose input must be filtered; or 0 if there is no stop.
    """
    dt, decay, holder = model[0], model[1], 0
    _advance(plan, step, dt, decay)
    for now in range(step + 1, plan.shape[1] - 1):
        moving = False
        for axis in range(3):
            moving |= abs(plan[1, now, axis]) > model[2]
        if not moving:
            for axis in range(3):
                plan[1, now, axis] = 0.0  # Trajectory controllers insist on exact zeros.
            return now if _holder(rows, starts, holder, plan, now, False) >= 0 else 0
        for axis in range(3):
            needed, limit = -decay * plan[1, now, axis] / dt, model[3 + axis]
            plan[2, now, axis] = min(max(needed, -limit), limit) + 0.0
        _advance(plan, now, dt, decay)
        holder = _holder(rows, starts, holder, plan, now, True)
        if holder < 0:
            return -now
    return 0


clamp_axes(np.zeros((1, 7)), np.zeros((1, 1, 8)), np.zeros(2), np.ones(1))
brake(np.zeros((1, 8)), np.arange(2), np.ones(6), np.zeros((3, 2, 3)), 0)
