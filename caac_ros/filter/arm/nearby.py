"""The pairs of parts that are near enough to need a closer look, by balls and boxes."""

from math import inf
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.filter.arm.chain import Chain
from caac_ros.filter.arm.path import END, STEP, Path, bends, reach_knot, relative, time_at
from caac_ros.filter.arm.world import NORMAL, UNGUARDED, WANTED, Tables
from caac_ros.geometry.gjk import separate, signed_gap
from caac_ros.geometry.hulls import box_gap, span_of
from caac_ros.geometry.vectors import Vector, along, dot, length, minus, place, row, store, times
from caac_ros.polytope import Array


class Nearby(NamedTuple):
    centres: Array  # of a ball for each of the arm's parts
    radii: Array
    pairs: Array  # rows of a moving part and a fixed one


def new_nearby(tables: Tables) -> Nearby:
    rows, own = tables.pairs.shape[:2]
    return Nearby(np.zeros((own, 3)), np.zeros(own), np.empty((rows * own, 2), dtype=np.int64))


@routine
def find_nearby(
    chain: Chain, tables: Tables, path: Path, nearby: Nearby, now: float, steps: int, extra: float
) -> int:
    """List the pairs that may come within `extra` of their wanted gap. Returns their number."""
    for knot in (0, STEP, END):
        reach_knot(chain, path, knot)
    hulls, own = tables.hulls, len(tables.levers)
    for part in range(own):
        body, centre = tables.parts[part].body, row(hulls.centres, part)
        start = place(relative(path.frames, 0, body, 0), centre)
        step = place(relative(path.frames, STEP, body, 0), centre)
        end = place(relative(path.frames, END, body, 0), centre)
        middle = times(along(start, end, 1.0), 0.5)
        bend = max(bends(path.joints, chain.turns, chain.dt, tables.levers[part], 0, body))
        store(nearby.centres[part], middle)
        travel = max(length(minus(step, middle)), length(minus(end, middle)))
        nearby.radii[part] = hulls.bounds[part] + travel + bend / 8
    count, arm = 0, _box_round(nearby)
    for fixed in range(tables.used):
        other = tables.parts[fixed]
        if other.body < 0:
            continue
        centre, half = row(hulls.centres, fixed), row(hulls.halves, fixed)
        grown = extra + other.speed * (now - other.seen + time_at(chain.dt, steps, END))
        if fixed < own:
            centre, half = row(nearby.centres, fixed), (0.0, 0.0, 0.0)
            grown += nearby.radii[fixed]
        elif _outside(arm[0], centre, along(half, arm[1], 1.0)) > (tables.clearance + grown) ** 2:
            continue
        for moving in range(own):
            wanted = tables.pairs[fixed, moving, WANTED]
            reach = wanted + grown + nearby.radii[moving]
            if (
                wanted != UNGUARDED
                and _outside(row(nearby.centres, moving), centre, half) <= reach**2
            ):
                nearby.pairs[count, 0], nearby.pairs[count, 1] = moving, fixed
                count += 1
    return count


@routine
def gap_now(tables: Tables, path: Path, simplex: Array, moving: int, fixed: int) -> float:
    """Between two parts at the path's first knot, which has been reached."""
    hulls, pair = tables.hulls, tables.pairs[fixed, moving]
    at = relative(path.frames, 0, tables.parts[moving].body, tables.parts[fixed].body)
    normal = (pair[NORMAL], pair[NORMAL + 1], pair[NORMAL + 2])
    gap = signed_gap(
        hulls.points, span_of(hulls, moving), span_of(hulls, fixed), at, normal, simplex
    )
    return float(gap[0] - hulls.radii[moving] - hulls.radii[fixed])


@routine
def nearest_obstacle(
    tables: Tables, path: Path, nearby: Nearby, simplex: Array, guess: tuple[int, int]
) -> tuple[float, int, int]:
    """The least gap to an obstacle at the path's first knot, and the two parts."""
    hulls, own, best = tables.hulls, len(tables.levers), (inf, -1, -1)
    moving, fixed = guess
    if (
        0 <= moving < own <= fixed < tables.used
        and tables.parts[fixed].body == 0
        and tables.pairs[fixed, moving, WANTED] != UNGUARDED
    ):
        best = gap_now(tables, path, simplex, moving, fixed), moving, fixed
    for part in range(own):
        at = relative(path.frames, 0, tables.parts[part].body, 0)
        store(nearby.centres[part], place(at, row(hulls.centres, part)))
        nearby.radii[part] = hulls.bounds[part]
    arm = _box_round(nearby)
    for fixed in range(own, tables.used):
        centre, half = row(hulls.centres, fixed), row(hulls.halves, fixed)
        far = _outside(arm[0], centre, along(half, arm[1], 1.0)) > max(best[0], 0.0) ** 2
        for moving in range(0 if far or tables.parts[fixed].body < 0 else own):
            pair, reach = tables.pairs[fixed, moving], max(best[0], 0.0) + nearby.radii[moving]
            if (
                pair[WANTED] == UNGUARDED
                or _outside(row(nearby.centres, moving), centre, half) > reach**2
            ):
                continue
            at = relative(path.frames, 0, tables.parts[moving].body, 0)
            normal = (pair[NORMAL], pair[NORMAL + 1], pair[NORMAL + 2])
            if (moving, fixed) == best[1:] or box_gap(hulls, moving, fixed, at, normal) >= best[0]:
                continue
            enough = best[0] + hulls.radii[moving] + hulls.radii[fixed]
            mine, theirs = span_of(hulls, moving), span_of(hulls, fixed)
            found = separate(hulls.points, mine, theirs, at, at, normal, enough, simplex)
            store(pair[NORMAL:], found[1])
            if found[0] < enough:
                gap = gap_now(tables, path, simplex, moving, fixed)
                best = (gap, moving, fixed) if gap < best[0] else best
    return best


@routine
def _box_round(nearby: Nearby) -> tuple[Vector, Vector]:
    """The centre and the half edges of a box that holds all the balls."""
    low, high = (inf, inf, inf), (-inf, -inf, -inf)
    for part in range(len(nearby.radii)):
        (x, y, z), radius = row(nearby.centres, part), nearby.radii[part]
        low = min(low[0], x - radius), min(low[1], y - radius), min(low[2], z - radius)
        high = max(high[0], x + radius), max(high[1], y + radius), max(high[2], z + radius)
    return times(along(high, low, 1.0), 0.5), times(minus(high, low), 0.5)


@routine
def _outside(point: Vector, centre: Vector, half: Vector) -> float:
    """The square of the distance from a point to a box."""
    x, y, z = minus(point, centre)
    beyond = max(abs(x) - half[0], 0.0), max(abs(y) - half[1], 0.0), max(abs(z) - half[2], 0.0)
    return dot(beyond, beyond)
