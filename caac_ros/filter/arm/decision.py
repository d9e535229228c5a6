"""One step of the filter: propose, certify, learn from the failure, and else take the stop."""

from typing import NamedTuple

import numpy as np

from caac_ros.compiled import kernel, routine
from caac_ros.filter.arm.certificate import Proof, certify, new_proof
from caac_ros.filter.arm.chain import ACCELERATION, Chain
from caac_ros.filter.arm.correction import Wish, correct, new_wish
from caac_ros.filter.arm.nearby import gap_now, nearest_obstacle, new_nearby
from caac_ros.filter.arm.path import AFTER, STEP, Path, Q, U, V, lay, new_path, reach_knot
from caac_ros.filter.arm.stop import (
    BY_INPUT,
    BY_PAIR,
    BY_STATE,
    FREE,
    brake,
    broken_limit,
    stop_steps,
)
from caac_ros.filter.arm.twist import wish_for_twist
from caac_ros.filter.arm.walls import Walls, add_knot, add_pair, new_walls
from caac_ros.filter.arm.world import UNGUARDED, WANTED, Tables
from caac_ros.geometry.gjk import new_simplex
from caac_ros.polytope import Array

PASSED, CORRECTED, RECOVERING = range(3)
# What limits an answer, and then a joint, or a moving and a fixed part.
Cause = tuple[int, int, int]
_ATTEMPTS, _HALVINGS = 5, 4
_WILDEST_STATE, _WILDEST_INPUT = 1e9, 1e4
_SAME_STATE = 1e-9
# `walls` counts those that the last answer leant on; they stand first.
# While `halting`, the stop is played out to its end.
_MEMORY = np.dtype(
    [(name, "i8") for name in ("walls", "moving", "fixed", "near_moving", "near_fixed")]
    + [("certified", "?"), ("halting", "?")],
    align=True,
)


class Desk(NamedTuple):
    """What a step works on, and what it leaves for the next."""

    stop: Path
    trial: Path
    proof: Proof
    wish: Wish
    walls: Walls
    expected: Array
    memory: Array


def new_desk(chain: Chain, tables: Tables) -> Desk:
    joints = len(chain.turns)
    return Desk(
        new_path(joints),
        new_path(joints),
        new_proof(new_nearby(tables), new_simplex()),
        new_wish(joints),
        new_walls(joints, tables.clearance),
        np.zeros(2 * joints),
        np.zeros(1, dtype=_MEMORY),
    )


@kernel
def decide(
    chain: Chain,
    tables: Tables,
    desk: Desk,
    state: Array,
    command: Array,
    is_twist: bool,
    now: float,
    answer: Array,
) -> tuple[int, Cause, float]:
    """Write the input and the wish into the rows of `answer`. Returns status, cause and gap."""
    u, size, memory, wish = answer[0], answer.shape[1], desk.memory[0], desk.wish
    if not _largest(state) < _WILDEST_STATE:
        u[:] = 0.0
        if _largest(state[size:]) < _WILDEST_STATE:
            brake(chain, state[size:], u)
        answer[1, :] = np.nan
        memory.certified, memory.walls = False, 0
        return RECOVERING, (BY_STATE, 0, 0), np.nan
    brake(chain, state[size:], u)
    lay(chain, desk.stop, state, u)
    largest = _largest(command)
    usable = largest < np.inf
    if usable:
        wildest = _WILDEST_INPUT * (1.0 if is_twist else _largest(chain.limits[ACCELERATION]))
        tame = np.empty(len(command))
        for k in range(len(command)):
            tame[k] = command[k] * (wildest / largest) if largest > wildest else command[k]
        if is_twist:
            wish_for_twist(chain, desk.stop, tame, wish)
        else:
            wish.axes[:] = 0.0
            for k in range(size):
                wish.u[k], wish.axes[k, k] = tame[k], 1.0
    for k in range(size):
        answer[1, k] = (wish.u[k] if is_twist else command[k]) if usable else np.nan
    status, cause = _search(chain, tables, desk, state, usable, now, u)

    memory.certified = status != RECOVERING
    for k in range(size):
        desk.expected[k] = state[k] + (state[size + k] + u[k] * chain.dt / 2) * chain.dt
        desk.expected[size + k] = state[size + k] + u[k] * chain.dt
    for part in range(tables.used):
        tables.parts[part].new = False
    reach_knot(chain, desk.stop, 0)
    if cause[0] == BY_PAIR:
        return status, cause, gap_now(tables, desk.stop, desk.proof.simplex, cause[1], cause[2])
    guess = (memory.near_moving, memory.near_fixed)
    gap, memory.near_moving, memory.near_fixed = nearest_obstacle(
        tables, desk.stop, desk.proof.nearby, desk.proof.simplex, guess
    )
    return status, cause, gap


@routine
def _search(
    chain: Chain, tables: Tables, desk: Desk, state: Array, usable: bool, now: float, u: Array
) -> tuple[int, Cause]:
    stop, trial, proof, wish, walls, _, _ = desk
    memory, failures, followed = desk.memory[0], proof.failures, True
    for k in range(len(state)):
        followed &= abs(state[k] - desk.expected[k]) <= _SAME_STATE
    if memory.halting and followed and stop_steps(chain, stop.joints[V]) > 0:
        return RECOVERING, (BY_PAIR, memory.moving, memory.fixed)
    trusted, memory.halting = followed and memory.certified, False
    count = _recall(chain, tables, desk, now) if usable else 0
    cause, memory.walls = (FREE if usable else BY_INPUT, 0, 0), 0
    stop_checked = tried = False
    for attempt in range(_ATTEMPTS + _HALVINGS if usable else 0):
        if attempt < _ATTEMPTS:
            if not correct(chain, stop, wish, walls, count, u):
                continue
        elif tried:
            for k in range(len(u)):
                u[k] = (trial.joints[U, k] + stop.joints[U, k]) / 2
        else:
            break
        lay(chain, trial, state, u)
        tried = True
        if _broken(chain, trial)[0] != FREE:
            continue
        failed = certify(chain, tables, trial, proof, now, False)
        if not failed:
            return _explain(chain, desk, state, count, cause, u)
        cause = (BY_PAIR, failures[0, 0], failures[0, 1])
        for index in range(failed if attempt < _ATTEMPTS else 0):
            where = (failures[index, 0], failures[index, 1], failures[index, 2])
            if _first_wall(walls, count, where[0], where[1]) < count:
                where = (where[0], where[1], max(where[2], STEP))
                count = add_knot(
                    chain, tables, trial, walls, count, proof.simplex, where, now, True
                )
            else:
                count = add_pair(chain, tables, stop, walls, count, proof.simplex, where, now)
        if not stop_checked and certify(chain, tables, stop, proof, now, trusted):
            break
        stop_checked = True
    for k in range(len(u)):
        u[k] = stop.joints[U, k]
    if not stop_checked and certify(chain, tables, stop, proof, now, trusted):
        memory.moving, memory.fixed = failures[0, 0], failures[0, 1]
        memory.halting = tables.parts[memory.fixed].speed == 0
        return RECOVERING, (BY_PAIR, memory.moving, memory.fixed)
    kind, joint = _broken(chain, stop)
    if kind != FREE and not trusted:
        return RECOVERING, (kind, joint, 0)
    return _explain(chain, desk, state, count, cause, u) if usable else (CORRECTED, cause)


@routine
def _explain(
    chain: Chain, desk: Desk, state: Array, count: int, cause: Cause, u: Array
) -> tuple[int, Cause]:
    """The status of a safe answer, and its cause. Keeps the walls that it leans on."""
    wish, rows, memory, same, hardest = desk.wish, desk.walls.rows, desk.memory[0], True, 0.0
    for k in range(len(u)):
        same &= u[k] == wish.u[k]
    if same:
        return PASSED, (FREE, 0, 0)
    for i in range(count):
        moving, fixed, knot = rows[i].moving, rows[i].fixed, rows[i].knot
        if wish.pressed[i] > hardest:
            hardest, cause = wish.pressed[i], (BY_PAIR, moving, fixed)
        if (
            wish.pressed[i] > 0
            and _first_wall(desk.walls, memory.walls, moving, fixed) == memory.walls
        ):
            kept = rows[memory.walls]
            kept.moving, kept.fixed, kept.knot = moving, fixed, knot
            memory.walls += 1
    if cause[0] == FREE:
        lay(chain, desk.trial, state, wish.u)
        kind, joint = _broken(chain, desk.trial)
        cause = (kind, joint, 0)
    return CORRECTED, cause


@routine
def _recall(chain: Chain, tables: Tables, desk: Desk, now: float) -> int:
    """Start from the walls that the last answer leant on: the arm slides, and does not buzz."""
    walls, recalled, count = desk.walls, desk.proof.failures, 0
    kept = min(desk.memory[0].walls, len(recalled))
    for i in range(kept):
        wall = walls.rows[i]
        recalled[i, 0], recalled[i, 1], recalled[i, 2] = wall.moving, wall.fixed, wall.knot
    for i in range(kept):
        where = (recalled[i, 0], recalled[i, 1], recalled[i, 2])
        if (
            tables.parts[where[1]].body >= 0
            and tables.pairs[where[1], where[0], WANTED] != UNGUARDED
        ):
            count = add_pair(chain, tables, desk.stop, walls, count, desk.proof.simplex, where, now)
    return count


@routine
def _first_wall(walls: Walls, count: int, moving: int, fixed: int) -> int:
    for i in range(count):
        if walls.rows[i].moving == moving and walls.rows[i].fixed == fixed:
            return i
    return count


@routine
def _broken(chain: Chain, path: Path) -> tuple[int, int]:
    return broken_limit(chain, path.joints[Q], path.joints[V], path.joints[U], path.joints[AFTER])


@routine
def _largest(values: Array) -> float:
    """Infinite if any is not finite."""
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value)) if value == value else np.inf
    return largest
