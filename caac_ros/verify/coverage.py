"""Whether regions of tool positions leave out a place that is well clear of every wall."""

from collections.abc import Sequence

import numpy as np

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.scenario.distance import signed_distance
from caac_ros.scenario.shapes import Circle, Shape

_SAMPLES = 20_000
_ROUNDING = 3e-3  # of the workspace's size: what merging faces and filling dents may cost
_FACETING = 0.025  # of a circle's radius: what its polygon may cost


def uncovered_position(scenario: Scenario, regions: Sequence[Polytope]) -> Array | None:
    """The clearest of many evenly spread positions that should be in a region and is in none.

    Corners are not rounded, so a position is owed only from `sqrt(dimension)` times the tool's
    radius and tracking error.
    """
    low, high = scenario.workspace.bounds()
    # Steps by irrational shares of each side never line up with a wall.
    steps = np.sqrt([2.0, 3.0, 5.0])[: len(low)]
    points = low + (high - low) * (np.arange(1, _SAMPLES + 1)[:, None] * steps % 1)
    for region in regions:
        inside = (region.normals @ points.T <= region.offsets[:, None]).all(axis=0)
        points = points[~inside]
    reach = scenario.robot_radius + np.linalg.norm(scenario.tracking_position)
    needed = 1.01 * np.sqrt(len(low)) * reach + _ROUNDING * (high - low).max()
    spare = -signed_distance(scenario.workspace, points) - _owed(scenario.workspace, needed)
    for obstacle in scenario.obstacles:
        (near, far), owed = obstacle.bounds(), _owed(obstacle, needed)
        close = (spare > 0) & ((points > near - owed) & (points < far + owed)).all(axis=1)
        if close.any():
            spare[close] = np.minimum(spare[close], signed_distance(obstacle, points[close]) - owed)
    return np.asarray(points[spare.argmax()]) if (spare > 0).any() else None


def _owed(shape: Shape, needed: float) -> float:
    return needed + (_FACETING * shape.radius if isinstance(shape, Circle) else 0.0)
