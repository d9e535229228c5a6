"""The gap between two convex hulls, by the Gilbert-Johnson-Keerthi algorithm.

A hull is a span of the columns of `points`, which has the shape `(3, n)`. One hull is `moving`, and
stands at a transform in the frame of the `fixed` one. A normal points from the fixed to the moving
hull. The gap along any unit normal is a true lower bound on the distance, so no claim of safety
rests on the search having converged.
"""

from math import inf

import numpy as np

from caac_ros.compiled import kernel, routine, vector_routine
from caac_ros.geometry.vectors import (
    STILL,
    Transform,
    Vector,
    along,
    column,
    cross,
    dot,
    length,
    minus,
    place,
    row,
    store,
    times,
    turn_back,
)
from caac_ros.polytope import Array

Span = tuple[int, int]
_CONVERGED, _ROUNDING = 1e-10, 1e-12
_MOST_ITERATIONS = 64


def new_simplex() -> Array:
    """Working room: four points of the hulls' difference, and their shares from the moving one."""
    return np.zeros((8, 3))


@vector_routine
def lowest(points: Array, hull: Span, direction: Vector) -> float:
    least = 1e300
    for i in range(np.uint64(hull[0]), np.uint64(hull[1])):
        height = direction[0] * points[0, i] + direction[1] * points[1, i]
        height += direction[2] * points[2, i]
        least = height if height < least else least
    return least


@vector_routine
def lowest_vertex(points: Array, hull: Span, direction: Vector) -> Vector:
    """Two passes that use SIMD are quicker than one that cannot."""
    level, best = lowest(points, hull, direction) + _ROUNDING, np.uint64(hull[0])
    for i in range(np.uint64(hull[0]), np.uint64(hull[1])):
        height = direction[0] * points[0, i] + direction[1] * points[1, i]
        height += direction[2] * points[2, i]
        best = max(best, np.uint64(i) if height <= level else np.uint64(0))
    return points[0, best], points[1, best], points[2, best]


@routine
def height_of(points: Array, hull: Span, at: Transform, normal: Vector) -> float:
    """How far along `normal` the placed hull begins."""
    return lowest(points, hull, turn_back(at, normal)) + dot(normal, at[3])


@routine
def top_of(points: Array, hull: Span, normal: Vector) -> float:
    return -lowest(points, hull, times(normal, -1.0))


@routine
def separate(
    points: Array,
    moving: Span,
    fixed: Span,
    first: Transform,
    second: Transform,
    normal: Vector,
    enough: float,
    simplex: Array,
) -> tuple[float, Vector, Vector, float]:
    """Search from `normal` for a plane that parts `fixed` from `moving` at both transforms.

    Returns the gap along the best normal, that normal, the moving hull's nearest point, and an
    upper bound on the distance. It stops early at a gap of `enough`; the point is then rough.
    """
    best, best_normal, count, upper = -inf, normal, 0, inf
    nearest, swept = first[3], first != second
    for _ in range(_MOST_ITERATIONS):
        point = place(first, lowest_vertex(points, moving, turn_back(first, normal)))
        if swept:
            later = place(second, lowest_vertex(points, moving, turn_back(second, normal)))
            point = later if dot(later, normal) < dot(point, normal) else point
        apart = minus(point, lowest_vertex(points, fixed, times(normal, -1.0)))
        if dot(apart, normal) > best:
            best, best_normal = dot(apart, normal), normal
        if best >= enough or upper - best < _CONVERGED:
            break
        store(simplex[count], apart)
        store(simplex[4 + count], point)
        count, apart, point = _shrink(simplex, count)
        if not length(apart) < upper:  # Rounding has ended the progress.
            break
        nearest, upper = point, length(apart)
        if upper < _CONVERGED:
            break
        normal = times(apart, 1 / upper)
    return best, best_normal, nearest, upper


@routine
def signed_gap(
    points: Array, moving: Span, fixed: Span, at: Transform, normal: Vector, simplex: Array
) -> tuple[float, Vector, Vector]:
    """The distance, its normal and the nearest point. In an overlap, minus a short way out."""
    gap, normal, nearest, _ = separate(points, moving, fixed, at, at, normal, inf, simplex)
    if gap > 0:
        return gap, normal, nearest
    for index in range(12):
        axis = (at, STILL)[index // 6][index % 3]
        trial = times(axis, 1.0 - 2 * (index % 6 // 3))
        depth = height_of(points, moving, at, trial) - top_of(points, fixed, trial)
        if depth > gap:
            gap, normal = depth, trial
    # Lifted just clear, the hulls have a normal, along which the overlap is no deeper.
    for _ in range(4):
        lift = times(normal, 1e-4 - gap)
        lifted = (at[0], at[1], at[2], along(at[3], lift, 1.0))
        _, normal, nearest, _ = separate(
            points, moving, fixed, lifted, lifted, normal, inf, simplex
        )
        gap = height_of(points, moving, at, normal) - top_of(points, fixed, normal)
        nearest = minus(nearest, lift)
    return gap, normal, nearest


@kernel
def farthest_outside(points: Array, inner: int, simplex: Array) -> float:
    """An upper bound on how far the later columns are from the hull of the first `inner`."""
    farthest = 0.0
    for i in range(inner, points.shape[1]):
        away = minus(column(points, i), column(points, 0))
        normal = times(away, 1 / length(away)) if length(away) > 0 else STILL[0]
        found = separate(points, (i, i + 1), (0, inner), STILL, STILL, normal, inf, simplex)
        farthest = max(farthest, found[3])
    return farthest


@routine
def _shrink(simplex: Array, newest: int) -> tuple[int, Vector, Vector]:
    """Keep the face nearest to the origin. Returns its size, and that point with its share."""
    a = row(simplex, newest)
    best, first, second, s, t = dot(a, a), -1, -1, 0.0, 0.0
    for i in range(newest):
        ab = minus(row(simplex, i), a)
        share = -dot(a, ab) / dot(ab, ab)
        if 0 < share <= 1 and dot(along(a, ab, share), along(a, ab, share)) < best:
            best, first, second = dot(along(a, ab, share), along(a, ab, share)), i, -1
            s, t = share, 0.0
        for j in range(i):
            ac = minus(row(simplex, j), a)
            flat = cross(ab, ac)
            x, y = dot(cross(ac, a), flat) / dot(flat, flat), dot(cross(a, ab), flat)
            y /= dot(flat, flat)
            point = along(along(a, ab, x), ac, y)
            if x > 0 and y > 0 and x + y <= 1 and dot(point, point) < best:
                best, first, second, s, t = dot(point, point), i, j, x, y
    mine = row(simplex, 4 + newest)
    if newest == 3 and _holds_origin(simplex):
        return 3, (0.0, 0.0, 0.0), mine
    b, yours = row(simplex, max(first, 0)), row(simplex, 4 + max(first, 0))
    c, theirs = row(simplex, max(second, 0)), row(simplex, 4 + max(second, 0))
    for slot, point in ((0, a), (1, b), (2, c), (4, mine), (5, yours), (6, theirs)):
        store(simplex[slot], point)
    nearest = along(along(a, minus(b, a), s), minus(c, a), t)
    if second >= 0:  # The face's own normal keeps its digits when the gap is tiny.
        flat = cross(minus(b, a), minus(c, a))
        nearest = times(flat, dot(flat, a) / dot(flat, flat))
    share_of_nearest = along(along(mine, minus(yours, mine), s), minus(theirs, mine), t)
    return 1 + (first >= 0) + (second >= 0), nearest, share_of_nearest


@routine
def _holds_origin(simplex: Array) -> bool:
    a, b, c, d = row(simplex, 0), row(simplex, 1), row(simplex, 2), row(simplex, 3)
    ab, cd = cross(a, b), cross(c, d)
    w, x, y, z = dot(b, cd), -dot(a, cd), dot(ab, d), -dot(ab, c)
    return min(w, x, y, z) > 0 or max(w, x, y, z) < 0
