"""The next velocity that is closest to the wish, within the joint limits and the walls."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.filter.arm.chain import VELOCITY, Chain
from caac_ros.filter.arm.least_distance import Problem, inner, new_problem, solve
from caac_ros.filter.arm.path import AFTER, Path, Q, V, share_of_stop, time_at
from caac_ros.filter.arm.stop import ROUNDING, fastest, stop_steps, within_limit
from caac_ros.filter.arm.walls import MOST_WALLS, Walls
from caac_ros.polytope import Array

_WORST_DETOUR = 2.5  # Regaining the margin may cost this many times what stopping does.


class Wish(NamedTuple):
    """The next velocity is `v + u dt + axes @ y`, and a correction costs `|y|^2`."""

    u: Array
    axes: Array  # with orthogonal columns
    problem: Problem
    pressed: Array  # for each wall, its multiplier in the answer


def new_wish(joints: int) -> Wish:
    problem = new_problem(2 * joints + MOST_WALLS, joints)
    return Wish(np.zeros(joints), np.eye(joints), problem, np.zeros(MOST_WALLS))


@routine
def correct(chain: Chain, stop: Path, wish: Wish, walls: Walls, count: int, u: Array) -> bool:
    """Write the answer into `u`, which is the wish's own if that is allowed. False if none is.

    The next stop takes a whole number of steps: one fewer than the present, the same, or one more.
    """
    size, steps_now, best = len(u), stop_steps(chain, stop.joints[V]), inf
    normals, stopping = wish.problem.normals, 0.0
    for j in range(size):
        shift = square = 0.0
        for k in range(size):
            normals[2 * k, j], normals[2 * k + 1, j] = -wish.axes[k, j], wish.axes[k, j]
            shift += wish.axes[k, j] * (stop.joints[AFTER, k] - _wished(chain, stop, wish, k))
            square += wish.axes[k, j] ** 2
        stopping += (shift / square) ** 2
        for i in range(count):
            normals[2 * size + i, j] = inner(walls.gradients[i], wish.axes[:, j])
    for regain in (True, False):
        for steps in (steps_now + 1, steps_now, steps_now - 1):
            if steps < 0 or best == 0:
                continue
            _set_bounds(chain, stop, wish, walls, count, steps, regain)
            active = solve(wish.problem, 2 * size + count)
            cost = inner(wish.problem.y, wish.problem.y)
            if active >= 0 and cost < best and (cost <= _WORST_DETOUR * stopping or not regain):
                best = cost
                _take(chain, stop, wish, steps, active, u)
        if best < inf or count == 0:
            break
    return best < inf


@routine
def _wished(chain: Chain, stop: Path, wish: Wish, k: int) -> float:
    return float(stop.joints[V, k] + wish.u[k] * chain.dt)


@routine
def _range(chain: Chain, stop: Path, k: int, steps_now: int, steps: int) -> tuple[float, float]:
    q, v, top = stop.joints[Q, k], stop.joints[V, k], chain.limits[VELOCITY, k] - ROUNDING
    low = -min(fastest(chain, k, -1.0, q, v, steps_now, steps)[0], top)
    return low, min(fastest(chain, k, 1.0, q, v, steps_now, steps)[0], top)


@routine
def _set_bounds(
    chain: Chain, stop: Path, wish: Wish, walls: Walls, count: int, steps: int, regain: bool
) -> None:
    size, bounds = len(wish.u), wish.problem.bounds
    steps_now = stop_steps(chain, stop.joints[V])
    for k in range(size):
        low, high = _range(chain, stop, k, steps_now, steps)
        wished = _wished(chain, stop, wish, k)
        bounds[2 * k], bounds[2 * k + 1] = wished - high, low - wished
    for i in range(count):
        wall, rate = walls.rows[i], 0.0
        for k in range(size):
            rate += walls.gradients[i, k] * _wished(chain, stop, wish, k)
        lever = chain.dt * (1 + share_of_stop(wall.knot) * steps) / 2
        gap = wall.gap + lever * rate - wall.speed * time_at(chain.dt, steps, wall.knot)
        # A wall pushes back no more than it is pushed, so that the arm never moves unasked.
        aim = min(wall.aim, wall.keep + max(wall.keep - gap, 0.0) / 2) if regain else wall.keep
        bounds[2 * size + i] = (aim - gap - 1e-10) / lever


@routine
def _take(chain: Chain, stop: Path, wish: Wish, steps: int, active: int, u: Array) -> None:
    problem, size, steps_now = wish.problem, len(u), stop_steps(chain, stop.joints[V])
    for k in range(size):
        low, high = _range(chain, stop, k, steps_now, steps)
        velocity = _wished(chain, stop, wish, k) + inner(wish.axes[k], problem.y)
        corrected = (min(max(velocity, low), high) - stop.joints[V, k]) / chain.dt
        u[k] = within_limit(chain, k, corrected if active else wish.u[k])
    wish.pressed[:] = 0.0
    for i in range(active):
        row = problem.active[i]
        if row >= 2 * size:
            normal = problem.normals[row]
            wish.pressed[row - 2 * size] = problem.weights[i] * sqrt(inner(normal, normal))
