"""The largest robust controlled invariant subset of a polytope, by fixed point."""

import itertools

import numpy as np

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.sets.corners import find_corners
from caac_ros.sets.subsystem import MARGIN, Subsystem

_MAX_ITERATIONS = 500
_MAX_LOOKAHEAD = 5000
_MAX_CORNERS_PER_FACET_ALLOWED = 20


class TooComplex(SolverError):
    """The iteration outgrew its budget before it was shown invariant."""


def largest_invariant(
    system: Subsystem, constraints: Polytope, max_facets: int, slack: float = 0.0
) -> Polytope | None:
    """Cut `constraints` down until every state in it has an input that keeps it there.

    An iterate is returned only when it lies inside its own predecessor set; None means that
    nothing was left. `slack` cuts that much deeper than needed and forgives as much, which ends
    the iteration sooner and with fewer facets, for a slightly smaller set.
    """
    current, max_corners = constraints, max_facets * _MAX_CORNERS_PER_FACET_ALLOWED
    for _ in range(_MAX_ITERATIONS):
        system.heartbeat()
        corners = find_corners(current)
        if corners is None:
            return None
        facets, meeting = np.unique(corners.rows, return_inverse=True)
        current = current.rows(facets)
        if len(current) > max_facets or len(corners.points) > max_corners:
            raise TooComplex(f"a set needs more than {max_facets} facets")
        room = system.disturbance_reach(current.normals) + MARGIN + slack
        target, needed = Polytope(current.normals, current.offsets - room), np.empty(0)
        if room.max() <= MARGIN:
            # The target has nearly the same corners. Cuts from these are valid, if maybe too few.
            cuts = _predecessor(system, target, meeting.reshape(corners.rows.shape))
            needed = _deepest_cuts(cuts, corners.points, MARGIN / 4)
        if not len(needed):
            if (own := find_corners(target)) is None:
                return None
            cuts = _predecessor(system, target, own.rows)
            needed = _deepest_cuts(cuts, corners.points, MARGIN / 4 + slack)
        if not len(needed):
            return current
        current = (current & cuts.rows(needed).normalised()).without_parallel_rows()
    raise TooComplex(f"a set did not settle in {_MAX_ITERATIONS} iterations")


def looking_ahead(system: Subsystem, constraints: Polytope) -> Polytope:
    """Add that each row, taken alone, can still be met some steps from now.

    Every invariant subset satisfies these rows, so starting from them only saves iterations.
    """
    corners = find_corners(constraints)
    rows = [(constraints.normals, constraints.offsets)]
    while corners is not None and len(rows[-1][1]) and len(rows) < _MAX_LOOKAHEAD:
        normals, offsets = rows[-1]
        offsets = offsets - system.disturbance_reach(normals) - MARGIN + system.input_pull(normals)
        normals = normals @ system.A
        lengths = np.linalg.norm(normals, axis=1)
        cutting = ((normals @ corners.points.T).max(axis=1) > offsets + MARGIN) & (lengths > 1e-9)
        rows.append(
            (normals[cutting] / lengths[cutting, None], offsets[cutting] / lengths[cutting])
        )
    ahead = Polytope(np.vstack([n for n, _ in rows]), np.hstack([o for _, o in rows]))
    return ahead.without_parallel_rows()


def _predecessor(system: Subsystem, target: Polytope, corners: Array) -> Polytope:
    """The states that some input takes into `target`, by Fourier-Motzkin elimination.

    Only rows that meet at a corner can combine into a facet, and `k` of them do so where their
    weighted sum is blind to a face of `U` with `k - 1` dimensions. `corners` lists such rows.
    """
    rows = np.column_stack([target.normals, target.offsets])
    combined = [rows]
    meetings: dict[int, Array] = {}
    for face in system.input_faces:
        size = face.shape[1] + 1
        if size > target.dimension:
            continue
        if size not in meetings:
            meetings[size] = _subsets(corners, size, len(target))
        effects = (target.normals @ face)[meetings[size]]
        weights = np.column_stack(
            [(-1) ** i * _determinants(np.delete(effects, i, axis=1)) for i in range(size)]
        )
        usable = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        weights = weights[usable] / weights[usable].sum(axis=1, keepdims=True)
        combined.append(np.einsum("ij,ijk->ik", weights, rows[meetings[size][usable]]))
    rows = np.vstack(combined)
    return Polytope(rows[:, :-1] @ system.A, rows[:, -1] + system.input_pull(rows[:, :-1]))


def _determinants(matrices: Array) -> Array:
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0]
    if matrices.shape[1] == 2:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        return np.asarray(a * d - b * c)
    return np.asarray(np.linalg.det(matrices))


def _subsets(rows: Array, size: int, count: int) -> Array:
    choices = list(itertools.combinations(range(rows.shape[1]), size))
    subsets = rows[:, choices].reshape(-1, size).astype(np.int64)
    if count**size >= 2**63:
        return np.unique(subsets, axis=0)
    return np.asarray(subsets[np.unique(subsets @ count ** np.arange(size), return_index=True)[1]])


def _deepest_cuts(cuts: Polytope, points: Array, forgiven: float) -> Array:
    """For each point that is outside by more than `forgiven`, the row it is furthest outside."""
    batch = max(1, 100_000 // len(cuts))  # Bounds the memory, and stays in the cache.
    deepest = []
    for start in range(0, len(points), batch):
        excess = points[start : start + batch] @ cuts.normals.T - cuts.offsets
        rows = excess.argmax(axis=1)
        deepest.append(rows[excess[np.arange(len(rows)), rows] > forgiven])
    return np.unique(np.concatenate(deepest))
