"""A step and its stop as a path of knots, whose poses are computed when they are first needed.

Knot 0 is the present state, knot `STEP` the next one, and knot `END` the state of rest. Knots are
even in time over the step, and even in distance along the stop.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.filter.arm.chain import Chain, place_bodies
from caac_ros.filter.arm.stop import stop_steps
from caac_ros.geometry.vectors import Transform, seen_from, transform_of
from caac_ros.polytope import Array

STEP, END = 64, 128
Q, V, U, AFTER, TRAVEL, KNOT = range(6)


class Path(NamedTuple):
    joints: Array  # rows: the state, the input, the next velocity, the stop's length, and a knot
    frames: Array  # (knots, bodies, 3, 4)
    known: Array  # whether a knot's frames are computed


def new_path(joints: int) -> Path:
    frames = np.tile(np.eye(3, 4), (END + 1, joints + 1, 1, 1))
    return Path(np.zeros((6, joints)), frames, np.zeros(END + 1, dtype=bool))


@routine
def lay(chain: Chain, path: Path, state: Array, u: Array) -> None:
    joints, count = path.joints, len(u)
    for k in range(count):
        joints[Q, k], joints[V, k], joints[U, k] = state[k], state[count + k], u[k]
        joints[AFTER, k] = joints[V, k] + u[k] * chain.dt
    duration = stop_steps(chain, joints[AFTER]) * chain.dt
    for k in range(count):
        joints[TRAVEL, k] = joints[AFTER, k] * duration / 2
    for knot in range(END + 1):
        path.known[knot] = False


@routine
def position_at(joints: Array, dt: float, knot: int, k: int) -> float:
    time = dt * min(knot, STEP) / STEP
    stepped = joints[Q, k] + (joints[V, k] + joints[U, k] * time / 2) * time
    return float(stepped + joints[TRAVEL, k] * share_of_stop(knot))


@routine
def share_of_stop(knot: int) -> float:
    return max(knot - STEP, 0) / (END - STEP)


@routine
def time_at(dt: float, steps: int, knot: int) -> float:
    """When the arm passes the knot, if its stop takes `steps`. Along the stop it is convex."""
    return dt * (min(knot, STEP) / STEP + steps * (1 - sqrt(1 - share_of_stop(knot))))


@routine
def reach_knot(chain: Chain, path: Path, knot: int) -> None:
    if not path.known[knot]:
        for k in range(len(chain.turns)):
            path.joints[KNOT, k] = position_at(path.joints, chain.dt, knot, k)
        place_bodies(chain.terms, chain.turns, path.joints[KNOT], path.frames[knot])
        path.known[knot] = True


@routine
def relative(frames: Array, knot: int, moving: int, fixed: int) -> Transform:
    """One body as another sees it, at a knot that has been reached."""
    at = transform_of(frames[knot, moving])
    return seen_from(transform_of(frames[knot, fixed]), at) if fixed else at


@routine
def bends(
    joints: Array, turns: Array, dt: float, levers: Array, fixed: int, moving: int
) -> tuple[float, float]:
    """Bounds on `|p''|` over the step and over the stop, each taken to last one unit.

    `p` is any point on the body `moving`, as the body `fixed` sees it, that is at most `levers[k]`
    from the axis of joint `k`; a joint that slides has a lever of one. The derivative of `p` by
    joint `k` is then at most `levers[k]` long, and only joints that turn, up to `k`, change it.
    """
    step = stop = step_turn = stop_turn = 0.0
    for k in range(fixed, moving):
        rate = max(abs(joints[V, k]), abs(joints[AFTER, k])) * dt
        travel = abs(joints[TRAVEL, k])
        own_rate, own_travel = (rate, travel) if turns[k] else (0.0, 0.0)
        step += levers[k] * (rate * (2 * step_turn + own_rate) + abs(joints[U, k]) * dt * dt)
        stop += levers[k] * travel * (2 * stop_turn + own_travel)
        step_turn, stop_turn = step_turn + own_rate, stop_turn + own_travel
    return step, stop
