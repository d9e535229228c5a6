"""What a scenario's author should know: likely slips, closed passages, and goals out of reach."""

import itertools
from collections.abc import Iterator

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array, Polytope, nearest_point, point_text
from caac_ros.scenario import Scenario
from caac_ros.scenario.distance import signed_distance
from caac_ros.sets.convex_pieces import obstacle_pieces, workspace_pieces
from caac_ros.sets.routes import rest_map
from caac_ros.sets.safe_sets import SafeSets


def check_start(sets: SafeSets) -> None:
    """Refuse a scenario that would begin outside its own safe sets."""
    scenario = sets.scenario
    if isinstance(scenario, Scenario) and not sets.contains(scenario.start_state):
        nearest = rest_map(sets).nearest(scenario.start, 1e-3 * sets.scale[0])
        advice = "lower the bounds" if nearest is None else f"move it to {point_text(nearest)}"
        raise ScenarioError(
            f"{scenario.source}: start: too close to a wall for tracking_error and disturbance; "
            f"{advice}"
        )


def findings(sets: SafeSets) -> list[str]:
    """Every warning about the scenario, one line each: its likely slips, then `lost_ways`."""
    return [*sets.scenario.warnings, *lost_ways(sets)]


def lost_ways(sets: SafeSets) -> list[str]:
    """One line for each passage that the robot fits but the sets do not, and each lost goal."""
    scenario = sets.scenario
    if not isinstance(scenario, Scenario):
        return []
    lost = [
        f"goals[{index}] at {point_text(goal.center)} cannot be reached from the start"
        for index, goal in enumerate(scenario.goals)
        if not rest_map(sets).reaches(scenario.start, goal, scenario.robot_radius)
    ]
    return [*dict.fromkeys(_closed_passages(sets, scenario)), *lost]


def _closed_passages(sets: SafeSets, scenario: Scenario) -> Iterator[str]:
    hull, pockets = workspace_pieces(scenario.workspace)
    inside = hull.wrapped()
    solids = [("the workspace's edge", piece.wrapped()) for piece in pockets]
    for index, obstacle in enumerate(scenario.obstacles):
        solids += [(f"obstacles[{index}]", piece.wrapped()) for piece in obstacle_pieces(obstacle)]
    walls = [
        ("the workspace's edge", Polytope(-inside.normals[[i]], -inside.offsets[[i]]))
        for i in range(len(inside))
    ]
    pairs = itertools.chain(itertools.combinations(solids, 2), itertools.product(solids, walls))
    radius, (low, high) = scenario.robot_radius, scenario.disturbance
    widest = 4 * (radius + np.linalg.norm(scenario.tracking_position) + (high - low).max())
    for (name, solid), (other_name, other) in pairs:
        near, far = _closest_points(solid, other)
        gap, middle = float(np.linalg.norm(far - near)), (near + far) / 2
        if not 2 * radius + 1e-9 < gap <= widest or _clearance(scenario, middle) < 0.49 * gap:
            continue
        across = near + np.linspace(0, 1, 41)[:, None] * (far - near)
        if not any(sets.contains(np.append(point, 0 * point)) for point in across):
            yield (
                f"the bounds close the passage between {name} and {other_name} at "
                f"{point_text(middle)}: it is {gap:.4g} wide, and the robot {2 * radius:.4g}"
            )


def _closest_points(solid: Polytope, other: Polytope) -> tuple[Array, Array]:
    """By alternating projections, which from the middle of `solid` stay near a passage's middle."""
    near = far = solid.vertices.mean(axis=0)
    for _ in range(50):
        previous = near
        far = _onto(other, near)
        near = _onto(solid, far)
        if np.abs(near - previous).max() < 1e-9:
            break
    return near, far


def _onto(polytope: Polytope, point: Array) -> Array:
    nearest = nearest_point(point, polytope.normals, polytope.offsets)
    return point if nearest is None else nearest


def _clearance(scenario: Scenario, point: Array) -> float:
    distances = [signed_distance(shape, point[None])[0] for shape in scenario.obstacles]
    return float(min([-signed_distance(scenario.workspace, point[None])[0], *distances]))
