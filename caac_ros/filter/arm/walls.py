"""The pairs that are in the way, as linear constraints on the next velocity.

They only guide the search for an answer. The certificate alone decides whether it is safe.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.filter.arm.certificate import SLACK, normal_of
from caac_ros.filter.arm.chain import Chain, joint_twist
from caac_ros.filter.arm.path import (
    AFTER,
    END,
    STEP,
    Path,
    Q,
    V,
    position_at,
    reach_knot,
    relative,
    time_at,
)
from caac_ros.filter.arm.stop import stop_steps
from caac_ros.filter.arm.world import FLOOR, WANTED, Tables
from caac_ros.geometry.gjk import lowest_vertex, separate, signed_gap
from caac_ros.geometry.hulls import span_of
from caac_ros.geometry.vectors import (
    STILL,
    Vector,
    along,
    cross,
    dot,
    length,
    minus,
    place,
    times,
    transform_of,
    turn,
    turn_back,
)
from caac_ros.polytope import Array

MOST_WALLS = 160
# At `knot`, the gap is `gap + gradient @ (q - coasting)`, where coasting is `q + v dt / 2`.
# It should be at least `keep`, and better `aim`, both plus the obstacle's growth from now on.
WALL = np.dtype(
    [(name, "i8") for name in ("moving", "fixed", "knot")]
    + [(name, "f8") for name in ("gap", "keep", "aim", "speed")]
)
_RECOVERY = 0.3  # the share of the way back to the margin that one step aims for
_TILTS = ((0.12, 0.0), (-0.06, 0.1), (-0.06, -0.1))
_ALIKE = 0.004


class Walls(NamedTuple):
    rows: Array
    gradients: Array
    margin: float  # Aiming this far beyond the clearance lets the arm slide, not stick.


def new_walls(joints: int, clearance: float) -> Walls:
    rows = np.zeros(MOST_WALLS, dtype=WALL)
    return Walls(rows, np.zeros((MOST_WALLS, joints)), min(0.002, 0.4 * clearance))


@routine
def add_pair(
    chain: Chain,
    tables: Tables,
    stop: Path,
    walls: Walls,
    count: int,
    simplex: Array,
    where: tuple[int, int, int],
    now: float,
) -> int:
    """Linearise a pair along the present stop, and at `knot`. Returns the new `count` of walls."""
    moving, fixed, knot = where
    count = add_knot(chain, tables, stop, walls, count, simplex, (moving, fixed, END), now, False)
    if stop_steps(chain, stop.joints[AFTER]) > 0:
        for other in (STEP, knot if STEP < knot < END else (STEP + END) // 2):
            where = (moving, fixed, other)
            count = add_knot(chain, tables, stop, walls, count, simplex, where, now, False)
    return count


@routine
def add_knot(
    chain: Chain,
    tables: Tables,
    path: Path,
    walls: Walls,
    count: int,
    simplex: Array,
    where: tuple[int, int, int],
    now: float,
    failed: bool,
) -> int:
    """Linearise a pair at one knot of the present stop, or of an answer that has `failed` there."""
    (moving, fixed, knot), hulls, dt = where, tables.hulls, chain.dt
    pair, other, body = tables.pairs[fixed, moving], tables.parts[fixed], tables.parts[moving].body
    reach_knot(chain, path, knot)
    at, viewer = relative(path.frames, knot, body, other.body), path.frames[knot, other.body]
    points, mine, theirs = hulls.points, span_of(hulls, moving), span_of(hulls, fixed)
    least, facing, nearest = signed_gap(points, mine, theirs, at, normal_of(pair), simplex)
    taken = hulls.radii[moving] + hulls.radii[fixed] + other.speed * (now - other.seen)
    growth = other.speed * time_at(dt, stop_steps(chain, path.joints[AFTER]), knot)
    target, previous = pair[WANTED] + walls.margin, nearest
    gap, normal, point = least, facing, nearest
    for corner in range(-1, len(_TILTS) if least > 0 else 0):
        if corner >= 0:  # A face that lies flat on a wall rocks, unless its corners are held too.
            vertex = lowest_vertex(points, mine, turn_back(at, _tilted(facing, _TILTS[corner])))
            point = place(at, vertex)
            if min(length(minus(point, nearest)), length(minus(point, previous))) < _ALIKE:
                continue
            lone = (STILL[0], STILL[1], STILL[2], minus(point, _first_vertex(points, mine)))
            spot = (mine[0], mine[0] + 1)
            gap, normal, _, _ = separate(points, spot, theirs, lone, lone, facing, 1e9, simplex)
            previous = point
        if count == len(walls.rows):
            break
        wall, gradient = walls.rows[count], walls.gradients[count]
        wall.moving, wall.fixed, wall.knot, wall.speed = moving, fixed, knot, other.speed
        wall.gap = gap - taken
        held = wall.gap - growth
        wall.keep = min(target, held if other.speed == 0 else max(held, pair[WANTED] + 2 * SLACK))
        if failed:  # Ask for a little more than the certificate does.
            wall.keep = min(target, max(held, pair[FLOOR]) + walls.margin / 8)
        wall.aim = wall.keep + _RECOVERY * (target - wall.keep)
        outward, place_now = turn(transform_of(viewer), normal), place(transform_of(viewer), point)
        gradient[:] = 0.0
        for k in range(other.body, body):
            gradient[k] = dot(outward, joint_twist(chain, path.frames[knot], k, place_now)[0])
            coasting = path.joints[Q, k] + path.joints[V, k] * dt / 2
            wall.gap += gradient[k] * (coasting - position_at(path.joints, dt, knot, k))
        count += 1
    return count


@routine
def _first_vertex(points: Array, hull: tuple[int, int]) -> Vector:
    return points[0, hull[0]], points[1, hull[0]], points[2, hull[0]]


@routine
def _tilted(normal: Vector, tilt: tuple[float, float]) -> Vector:
    across = cross(normal, STILL[0] if abs(normal[0]) < 0.7 else STILL[1])
    across = times(across, 1 / sqrt(dot(across, across)))
    return along(along(normal, across, tilt[0]), cross(normal, across), tilt[1])
