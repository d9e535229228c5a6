"""Vertex lists that are checked for completeness, since the proof rests on them."""

import itertools

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope

TOLERANCE = 2e-8  # in units of each state's half-range


def all_vertices(normals: Array, offsets: Array) -> Array:
    """Every vertex of a polytope of about unit size, with unit normals."""
    dimension = normals.shape[1]
    centre = Polytope(normals, offsets).largest_ball()[0]
    both_ways = (normals > 0).any(axis=0) & (normals < 0).any(axis=0)
    if not ((normals @ centre < offsets).all() and both_ways.all()):
        raise SolverError("a set is empty or unbounded")
    if dimension == 1:
        ends = offsets / normals[:, 0]
        return np.array([[ends[normals[:, 0] < 0].max()], [ends[normals[:, 0] > 0].min()]])
    random = np.random.default_rng(0)
    for nudge in TOLERANCE * np.array([1e-2, 1e-2, 1e-1, 1e-1, 0.5]):
        # Moving each facet out by a hair encloses the set, and leaves no vertex degenerate.
        room = offsets - normals @ centre + nudge * random.uniform(0, 1, len(offsets))
        _, stretch, axes = np.linalg.svd(normals / room[:, None], full_matrices=False)
        rounder = axes.T / stretch
        halfspaces = np.column_stack([normals @ rounder, -room])
        for options in ("Qt", "QJ"):
            try:
                meet = HalfspaceIntersection(halfspaces, np.zeros(dimension), qhull_options=options)
            except QhullError:
                continue
            points = meet.intersections @ rounder.T
            if _complete(normals, room, points, np.sort(meet.dual_facets, axis=1)):
                return np.asarray(centre + points)
    raise SolverError("the vertices of a set could not be established")


def _complete(normals: Array, offsets: Array, points: Array, tight: Array) -> bool:
    """A polytope's graph is connected, so true vertices that leave no edge open are all of them."""
    on_facets = np.einsum("ijk,ik->ij", normals[tight], points) - offsets[tight]
    if not np.abs(on_facets).max() <= TOLERANCE / 4:
        return False
    for part in np.array_split(points, 1 + len(points) // 2000):
        if (part @ normals.T - offsets).max() > TOLERANCE / 4:
            return False
    edges = np.vstack([np.delete(tight, i, axis=1) for i in range(tight.shape[1])])
    edges = edges[np.lexsort(edges.T)]
    return len(edges) % 2 == 0 and bool((edges[::2] == edges[1::2]).all())


def few_vertices(region: Polytope) -> Array:
    """The vertices of a small polytope, flat or not, by trying every choice of rows."""
    normals, offsets = region.normals, region.offsets
    if ((normals != 0).sum(axis=1) == 1).all():
        ends = offsets[:, None] / np.where(normals == 0, np.nan, normals)
        low = np.where(normals < 0, ends, -np.inf).max(axis=0)
        high = np.where(normals > 0, ends, np.inf).min(axis=0)
        return np.array(list(itertools.product(*map(set, zip(low, high, strict=True)))))
    rows = np.array(list(itertools.combinations(range(len(offsets)), normals.shape[1])))
    rows = rows[np.linalg.cond(normals[rows]) < 1e10]
    points = np.linalg.solve(normals[rows], offsets[rows][:, :, None])[:, :, 0]
    inside = (points @ normals.T <= offsets + 1e-10 * np.abs(offsets).max()).all(axis=1)
    return np.asarray(points[inside])
