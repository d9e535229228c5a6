"""Convex parts in the flat arrays that compiled code reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import kernel, routine
from caac_ros.geometry.convex import Convex
from caac_ros.geometry.gjk import Span, new_simplex, signed_gap
from caac_ros.geometry.vectors import (
    STILL,
    Transform,
    Vector,
    dot,
    length,
    minus,
    place,
    row,
    seen_from,
    transform_of,
    turn_back,
)
from caac_ros.polytope import Array


class Hulls(NamedTuple):
    """A row for each part, in its own body's frame."""

    points: Array  # (3, vertices)
    spans: Array  # the part's first column of `points`, and the one after its last
    radii: Array
    centres: Array
    halves: Array  # with `centres`, a box that holds the part
    bounds: Array  # with `centres`, a ball that holds the part


def new_hulls(parts: int, vertices: int) -> Hulls:
    return Hulls(
        np.zeros((3, vertices)),
        np.zeros((parts, 2), dtype=np.int64),
        np.zeros(parts),
        np.zeros((parts, 3)),
        np.zeros((parts, 3)),
        np.zeros(parts),
    )


@kernel
def put(hulls: Hulls, part: int, first: int, vertices: Array, radius: float) -> None:
    """Write a part's row, and its vertices from the column `first` on."""
    count = len(vertices)
    hulls.spans[part, 0], hulls.spans[part, 1], hulls.radii[part] = first, first + count, radius
    for axis in range(3):
        low = high = vertices[0, axis]
        for i in range(count):
            hulls.points[axis, first + i] = vertices[i, axis]
            low, high = min(low, vertices[i, axis]), max(high, vertices[i, axis])
        hulls.centres[part, axis] = (high + low) / 2
        hulls.halves[part, axis] = (high - low) / 2 + radius
    farthest = 0.0
    for i in range(count):
        farthest = max(farthest, length(minus(row(vertices, i), row(hulls.centres, part))))
    hulls.bounds[part] = farthest + radius


def writable(values: Array) -> Array:
    """The one kind of array that the kernels are compiled for: another would compile anew."""
    return np.array(values, dtype=float, order="C")


@routine
def span_of(hulls: Hulls, part: int) -> Span:
    return hulls.spans[part, 0], hulls.spans[part, 1]


@routine
def box_gap(hulls: Hulls, moving: int, fixed: int, at: Transform, normal: Vector) -> float:
    """Along `normal`, between the boxes round two parts: a quick lower bound on their gap."""
    (x, y, z), (a, b, c) = turn_back(at, normal), normal
    apart = minus(place(at, row(hulls.centres, moving)), row(hulls.centres, fixed))
    mine = dot((abs(x), abs(y), abs(z)), row(hulls.halves, moving))
    return dot(apart, normal) - mine - dot((abs(a), abs(b), abs(c)), row(hulls.halves, fixed))


def gaps_between(
    parts: Sequence[Convex], bodies: Sequence[int], frames: Array, pairs: Array, far: float
) -> Array:
    """`(poses, pairs)` signed gaps, for the bodies' `frames` of shape `(poses, bodies, 4, 4)`.

    A gap beyond `far` is only a lower bound.
    """
    ends = np.cumsum([len(part.vertices) for part in parts])
    hulls, gaps = new_hulls(len(parts), ends[-1]), np.empty((len(frames), len(pairs)))
    for index, (part, end) in enumerate(zip(parts, ends.tolist(), strict=True)):
        put(hulls, index, end - len(part.vertices), writable(part.vertices), float(part.radius))
    pairs = np.array(pairs, dtype=np.int64, order="C").reshape(-1, 2)
    _fill(hulls, np.array(bodies), writable(frames), pairs, float(far), new_simplex(), gaps)
    return gaps


@kernel
def _fill(
    hulls: Hulls,
    bodies: Array,
    frames: Array,
    pairs: Array,
    far: float,
    simplex: Array,
    gaps: Array,
) -> None:
    for index in range(len(pairs)):
        a, b, normal = pairs[index, 0], pairs[index, 1], STILL[2]
        for pose in range(len(frames)):
            at = seen_from(
                transform_of(frames[pose, bodies[b]]), transform_of(frames[pose, bodies[a]])
            )
            gap = length(minus(place(at, row(hulls.centres, a)), row(hulls.centres, b)))
            gap -= hulls.bounds[a] + hulls.bounds[b]
            if gap < far:
                gap, normal, _ = signed_gap(
                    hulls.points, span_of(hulls, a), span_of(hulls, b), at, normal, simplex
                )
                gap -= hulls.radii[a] + hulls.radii[b]
            gaps[pose, index] = gap
