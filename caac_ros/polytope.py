"""Convex polytopes, as the solutions of linear inequalities."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import daqp
import numpy as np
from numpy.typing import ArrayLike

from caac_ros.clipping import Body
from caac_ros.errors import ScenarioError

Array = np.ndarray


def frozen(values: ArrayLike) -> Array:
    """A read-only copy, in floats."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def point_text(point: Array) -> str:
    """A point as messages write it."""
    return "[" + ", ".join(f"{value:.4g}" for value in point.round(9) + 0.0) + "]"


def nearest_point(point: Array, normals: Array, offsets: Array) -> Array | None:
    """The solution of `normals @ x <= offsets` closest to `point`, or None if there is none."""
    # DAQP needs contiguous, writable arrays.
    solution, _, flag, _ = daqp.solve(
        np.eye(len(point)),
        -np.array(point, dtype=float),
        np.array(normals, dtype=float, order="C"),
        np.array(offsets, dtype=float),
        primal_tol=1e-11,
    )
    return np.asarray(solution) if flag == 1 else None


class Polytope:
    """The set `{x : normals @ x <= offsets}`, with one row per facet."""

    def __init__(self, normals: ArrayLike, offsets: ArrayLike) -> None:
        try:
            self.normals, self.offsets = frozen(normals), frozen(offsets)
        except (TypeError, ValueError):
            raise ScenarioError("a polytope's normals and offsets must be numbers") from None
        if self.normals.ndim != 2 or self.offsets.shape != self.normals.shape[:1]:
            raise ScenarioError("a polytope needs a matrix of normals and one offset per row")
        if not (np.isfinite(self.normals).all() and np.isfinite(self.offsets).all()):
            raise ScenarioError("a polytope's normals and offsets must be finite")

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> Polytope:
        """The box `low <= x <= high`."""
        lower, upper = np.atleast_1d(frozen(low)), np.atleast_1d(frozen(high))
        identity = np.eye(len(lower))
        return cls(np.vstack([identity, -identity]) + 0.0, np.concatenate([upper, -lower]) + 0.0)

    def __len__(self) -> int:
        return len(self.offsets)

    def __and__(self, other: Polytope) -> Polytope:
        return Polytope(
            np.vstack([self.normals, other.normals]), np.concatenate([self.offsets, other.offsets])
        )

    @property
    def dimension(self) -> int:
        return int(self.normals.shape[1])

    def rows(self, selection: Array | Sequence[int]) -> Polytope:
        """The polytope made of some of the inequalities."""
        return Polytope(self.normals[selection], self.offsets[selection])

    def contains(self, point: ArrayLike, tolerance: float = 0.0) -> bool:
        return bool((self.normals @ np.asarray(point) <= self.offsets + tolerance).all())

    def normalised(self) -> Polytope:
        """The same set with unit normals, and without the rows that every point satisfies."""
        lengths = np.linalg.norm(self.normals, axis=1)
        keep = (lengths > 1e-14) | (self.offsets < 0)
        lengths = np.where(lengths > 1e-14, lengths, 1.0)[keep]
        return Polytope(self.normals[keep] / lengths[:, None], self.offsets[keep] / lengths)

    def without_parallel_rows(self) -> Polytope:
        """Keep the tightest of the rows that share a unit normal."""
        directions = self.normals.round(9)
        order = np.lexsort([self.offsets, *directions.T])
        return self.rows(order[np.append(True, np.diff(directions[order], axis=0).any(axis=1))])

    def in_units(self, scale: Array, origin: Array | float = 0.0) -> Polytope:
        """The set in the coordinates `(x - origin) / scale`, with unit normals."""
        shift = self.normals @ np.broadcast_to(origin, self.dimension)
        return Polytope(self.normals * scale, self.offsets - shift).normalised()

    @cached_property
    def vertices(self) -> Array:
        """One vertex a row; none if the set is empty. For small polytopes, flat ones included."""
        unit = self.normalised()
        upright = (np.count_nonzero(unit.normals, axis=1) == 1).all()
        points = _box_corners(unit) if upright else _clipped_corners(unit)
        if points is None:
            raise ScenarioError("must be bounded in every direction")
        return frozen(np.reshape(points, (-1, self.dimension)))

    def bounds(self) -> tuple[Array, Array]:
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def support(self, directions: Array) -> Array:
        """How far the set reaches along each row of `directions`."""
        return np.asarray((directions @ self.vertices.T).max(axis=1))

    def largest_ball(self) -> tuple[Array, float]:
        """Centre and radius of the largest ball inside; the radius is negative if it is empty."""
        unit = self.normalised()
        size = np.abs(unit.offsets).max(initial=0.0) or 1.0
        rows = np.column_stack([unit.normals, np.ones(len(unit))])
        # Projecting a point far out along the radius solves the linear programme, and a tie goes
        # to the centre nearest the origin. The radius is then measured, not taken on trust.
        far = np.append(np.zeros(self.dimension), 1e3)
        solution = nearest_point(far, rows, unit.offsets / size)
        if solution is None:
            from scipy.optimize import linprog

            offsets = unit.offsets / size
            solution = linprog(-far, rows, offsets, bounds=(None, None), method="highs").x
        centre = solution[:-1] * size
        return centre, float((unit.offsets - unit.normals @ centre).min())

    def to_dict(self) -> dict[str, Any]:
        return {"halfspaces": {"normals": self.normals.tolist(), "offsets": self.offsets.tolist()}}


def _box_corners(box: Polytope) -> ArrayLike | None:
    """Exact, however unlike the sides are in length. None if the box is unbounded."""
    low = 0.0 - np.where(box.normals < 0, box.offsets[:, None], np.inf).min(axis=0, initial=np.inf)
    high = np.where(box.normals > 0, box.offsets[:, None], np.inf).min(axis=0, initial=np.inf)
    if (low - high > 1e-12 * np.abs(high)).any():
        return []
    if not np.isfinite([low, high]).all():
        return None
    corners = list(itertools.product(*(sorted({a, b}) for a, b in zip(low, high, strict=True))))
    return [corners[i] for i in (2, 3, 1, 0)] if len(low) == 2 and len(corners) == 4 else corners


def _clipped_corners(unit: Polytope) -> ArrayLike | None:
    """Cut from a vast box to find where the set is, and then from a close one for precision."""
    size = np.abs(unit.offsets).max() or 1.0
    high = np.full(unit.dimension, 1e7 * size)
    body = Body.box(-high, high, 1e-8 * size).within(unit.normals, unit.offsets)
    if body is None:
        return []
    if body.faces[0] < 2 * unit.dimension:
        return None
    low, high = body.points.min(axis=0), body.points.max(axis=0)
    spare, size = high - low + 1e-6 * size, np.abs(body.points).max() or 1.0
    body = Body.box(low - spare, high + spare, 1e-13 * size).within(unit.normals, unit.offsets)
    if body is None:
        return []
    return body.points[np.unique((body.points / size).round(12), axis=0, return_index=True)[1]]
