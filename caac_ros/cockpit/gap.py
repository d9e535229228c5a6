"""Where two links or obstacles are nearest to each other, for the page to draw the gap."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import nnls

from caac_ros.geometry.hulls import gaps_between
from caac_ros.geometry.poses import IDENTITY, moved
from caac_ros.polytope import Array
from caac_ros.robot.parts import Part

_FAR = 10.0


def nearest_points(first: Sequence[Part], second: Sequence[Part], frames: Array) -> Array:
    """`(2, 3)`: a point on each, in the root's frame. `frames` are `RobotModel.body_frames`."""
    parts, frames = [*first, *second], np.insert(frames, 0, IDENTITY, axis=0)
    pairs = np.array(list(product(range(len(first)), range(len(first), len(parts)))))
    convexes, bodies = [part.convex for part in parts], [part.body for part in parts]
    ends = pairs[gaps_between(convexes, bodies, frames[None], pairs, _FAR)[0].argmin()]
    a, b = (moved(frames[bodies[end]], convexes[end].vertices) for end in ends)
    # Shares of each hull's vertices, with the two sums held at one by heavy rows.
    sums = 1e3 * np.repeat(np.eye(2), [len(a), len(b)], axis=1)
    system = np.vstack([np.vstack([a - a[0], a[0] - b]).T, sums])
    shares, _ = nnls(system, [0, 0, 0, 1e3, 1e3], maxiter=100 * system.shape[1])
    on_a, on_b = shares[: len(a)] @ a, shares[len(a) :] @ b
    across = (on_b - on_a) / max(float(np.linalg.norm(on_b - on_a)), 1e-9)
    radius_a, radius_b = (convexes[end].radius for end in ends)
    return np.array([on_a + radius_a * across, on_b - radius_b * across])
