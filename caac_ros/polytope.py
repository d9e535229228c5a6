"""Convex polytopes, as the solutions of linear inequalities."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import daqp
import numpy as np
from numpy.typing import ArrayLike

from caac_ros.errors import ScenarioError, SolverError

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
        import cdd

        unit = self.normalised()
        # cdd's tolerance is absolute, so the set is brought to a size at which that is negligible.
        size = (np.abs(unit.offsets).max(initial=0.0) or 1.0) / 100
        rows = np.column_stack([unit.offsets / size, -unit.normals]).tolist()
        matrix = cdd.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY)
        for order in (None, cdd.RowOrderType.MAX_CUTOFF, cdd.RowOrderType.MIN_INDEX):
            try:
                generators = cdd.copy_generators(cdd.polyhedron_from_matrix(matrix, order))
            except RuntimeError:  # Rounding trips some row orders and not others.
                continue
            points = np.array(generators.array).reshape(-1, self.dimension + 1)
            if (points[:, 0] == 0).any():
                raise ScenarioError("must be bounded in every direction")
            return frozen(points[:, 1:] * size)
        raise SolverError("a polytope's faces are too nearly parallel to find its corners")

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
