"""The vertices of a polytope with many facets, by Qhull."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from caac_ros.polytope import Array, Polytope

THINNEST = 1e-6


@dataclass(frozen=True)
class Corners:
    """`points[i]` is where the rows numbered `rows[i]` meet."""

    points: Array
    rows: Array


def find_corners(polytope: Polytope) -> Corners | None:
    """The corners of a bounded polytope of about unit size, or None if it has no interior."""
    centre, radius = polytope.largest_ball()
    if radius < THINNEST:
        return None
    # In the polar dual, the rows are points and the corners are the facets of their hull.
    dual = polytope.normals / (polytope.offsets - polytope.normals @ centre)[:, None]
    if polytope.dimension == 1:
        rows = np.array([[dual.argmin()], [dual.argmax()]])
        return Corners(centre + 1 / dual[rows[:, 0]], rows)
    _, stretch, axes = np.linalg.svd(dual, full_matrices=False)
    rounder = axes.T / stretch
    hull = convex_hull(dual @ rounder)
    points = centre - (hull.equations[:, :-1] / hull.equations[:, -1:]) @ rounder.T
    return Corners(points, np.sort(hull.simplices, axis=1))


def convex_hull(points: Array) -> ConvexHull:
    """With coplanar points merged if Qhull can manage that, and otherwise joggled."""
    try:
        return ConvexHull(points, qhull_options="Qt")
    except QhullError:
        return ConvexHull(points, qhull_options="QJ")
