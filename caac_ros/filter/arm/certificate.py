"""The proof that a path is clear: a separating plane for each pair of parts and each piece.

Along a normal, a piece's gap is at least the straight line between the gaps at its ends, less a
parabola that bounds how far any point leaves its chord. A piece that fails is halved.
"""

from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.filter.arm.chain import Chain
from caac_ros.filter.arm.nearby import Nearby, find_nearby
from caac_ros.filter.arm.path import AFTER, END, STEP, Path, V, bends, reach_knot, relative, time_at
from caac_ros.filter.arm.stop import stop_steps
from caac_ros.filter.arm.world import FLOOR, NORMAL, WANTED, Tables
from caac_ros.geometry.gjk import height_of, separate, signed_gap, top_of
from caac_ros.geometry.hulls import box_gap, span_of
from caac_ros.geometry.vectors import Vector, store
from caac_ros.polytope import Array

# The arm rests this far above a floor, so that it can be proved to leave again.
SLACK = 1e-5
_NOISE = 1e-9
_MOST_FAILURES, _MOST_RAISED = 8, 256


class Proof(NamedTuple):
    nearby: Nearby
    simplex: Array
    failures: Array  # rows of the moving part, the fixed part and the knot
    raised: Array  # rows of the two parts and a floor that holds if the whole path is clear


def new_proof(nearby: Nearby, simplex: Array) -> Proof:
    failures = np.zeros((_MOST_FAILURES, 3), dtype=np.int64)
    return Proof(nearby, simplex, failures, np.zeros((_MOST_RAISED, 3)))


@routine
def certify(
    chain: Chain, tables: Tables, path: Path, proof: Proof, now: float, only_new: bool
) -> int:
    """The number of `failures` found; zero if the path is clear. `only_new` skips the old parts."""
    timing = (now, stop_steps(chain, path.joints[V]), stop_steps(chain, path.joints[AFTER]))
    if timing[1] == timing[2] == 0:
        return 0
    failed = raised = 0
    for index in range(find_nearby(chain, tables, path, proof.nearby, now, timing[2], 2 * SLACK)):
        moving, fixed = proof.nearby.pairs[index, 0], proof.nearby.pairs[index, 1]
        if only_new and not (tables.parts[moving].new or tables.parts[fixed].new):
            continue
        knot, floor = _check_pair(chain, tables, path, proof.simplex, moving, fixed, timing)
        if knot >= 0:
            proof.failures[failed, 0], proof.failures[failed, 1] = moving, fixed
            proof.failures[failed, 2] = knot
            failed += 1
            if failed == _MOST_FAILURES:
                break
        elif floor > tables.pairs[fixed, moving, FLOOR] and raised < _MOST_RAISED:
            store(proof.raised[raised], (float(moving), float(fixed), floor))
            raised += 1
    for index in range(0 if failed else raised):
        moving, fixed = int(proof.raised[index, 0]), int(proof.raised[index, 1])
        tables.pairs[fixed, moving, FLOOR] = proof.raised[index, 2]
    return failed


@routine
def normal_of(pair: Array) -> Vector:
    return pair[NORMAL], pair[NORMAL + 1], pair[NORMAL + 2]


@routine
def _least(first: float, last: float, bend: float) -> float:
    """The least of `(1 - s) first + s last - bend s (1 - s) / 2` for `s` from 0 to 1."""
    if abs(last - first) >= bend / 2:
        return min(first, last)
    return (first + last) / 2 - bend / 8 - (last - first) ** 2 / (2 * bend)


@routine
def _check_pair(
    chain: Chain,
    tables: Tables,
    path: Path,
    simplex: Array,
    moving: int,
    fixed: int,
    timing: tuple[float, int, int],
) -> tuple[int, float]:
    """The knot at which the pair fails, or -1; and the floor that it was held to."""
    hulls, pair, other, frames = (
        tables.hulls,
        tables.pairs[fixed, moving],
        tables.parts[fixed],
        path.frames,
    )
    body, (now, steps_now, steps), dt = tables.parts[moving].body, timing, chain.dt
    bend = bends(path.joints, chain.turns, dt, tables.levers[moving], other.body, body)
    normal, before = normal_of(pair), relative(frames, 0, body, other.body)
    age = now - other.seen
    enough = pair[WANTED] + 2 * SLACK + other.speed * (age + time_at(dt, steps, END))
    for knot in (0, STEP, END):
        at = relative(frames, knot, body, other.body)
        if not box_gap(hulls, moving, fixed, at, normal) - max(bend) / 8 >= enough:
            break
    else:
        return -1, pair[WANTED]

    points, mine, theirs = hulls.points, span_of(hulls, moving), span_of(hulls, fixed)
    skin, floor = hulls.radii[moving] + hulls.radii[fixed], pair[WANTED]
    top = top_of(points, theirs, normal)
    gap = height_of(points, mine, before, normal) - top
    if other.speed == 0 and gap - skin < floor + 2 * SLACK:
        gap, normal, _ = signed_gap(points, mine, theirs, before, normal, simplex)
        top, floor = top_of(points, theirs, normal), _floor(pair, gap - skin, steps_now)
        store(pair[NORMAL:], normal)

    first, width = 0, STEP
    while first < END:
        last = first + width
        reach_knot(chain, path, last)
        after = relative(frames, last, body, other.body)
        curve = bend[int(first >= STEP)] * (width / STEP) ** 2
        needed = floor + skin + other.speed * (age + time_at(dt, steps, first))
        needed_last = floor + skin + other.speed * (age + time_at(dt, steps, last))
        needed_last += SLACK if last == (END if steps else STEP) else 0.0
        gap_last = height_of(points, mine, after, normal) - top
        clear = _least(gap - needed, gap_last - needed_last, curve) >= 0
        if not clear:
            enough = max(needed, needed_last) + curve / 4 + 2 * SLACK
            found = separate(points, mine, theirs, before, after, normal, enough, simplex)
            if found[0] > min(gap, gap_last):
                normal, top = found[1], top_of(points, theirs, found[1])
                gap = height_of(points, mine, before, normal) - top
                gap_last = height_of(points, mine, after, normal) - top
                clear = _least(gap - needed, gap_last - needed_last, curve) >= 0
        if clear:
            if first <= STEP:
                store(pair[NORMAL:], normal)
            first, before, gap = last, after, gap_last
            width = min(first & -first, STEP)
        elif width == 1 or (
            gap_last < needed_last
            and separate(points, mine, theirs, after, after, normal, needed_last, simplex)[0]
            < needed_last
        ):
            return last, floor
        else:
            width //= 2
    return -1, floor


@routine
def _floor(pair: Array, gap: float, steps_now: int) -> float:
    """The gap to keep. From inside the clearance, a motion need only make nothing worse.

    A floor drops only if something else than the filter's own plans has brought the pair closer,
    and only once the arm has all but stopped. It rises with the gap, so nothing can creep inward.
    """
    if steps_now <= 1 and gap < pair[FLOOR] + (0.0 if steps_now else SLACK) - _NOISE:
        pair[FLOOR] = gap - 2 * SLACK
    return float(max(pair[FLOOR], min(pair[WANTED], gap - 2 * SLACK)))
