"""What a scenario's author should know: likely slips, closed passages, and goals out of reach."""

from collections.abc import Iterator, Sequence

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array, Polytope, nearest_point, point_text
from caac_ros.scenario import Scenario
from caac_ros.scenario.distance import signed_distance
from caac_ros.sets.convex_pieces import obstacle_pieces, workspace_pieces
from caac_ros.sets.routes import rest_map
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.verify import uncovered_position

_EDGE = "the workspace's edge"
USUAL_TOOL = (0.0, 0.0, 0.1)  # the simulators' peg, in the flange's frame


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


def findings(sets: SafeSets, tool_offset: Sequence[float] = USUAL_TOOL) -> list[str]:
    """Every warning about the scenario, one line each: slips, lost space, lost ways, link hits."""
    stale = [f"{gap}; run caac compute again"] if (gap := lost_space(sets)) else []
    return [*sets.scenario.warnings, *stale, *lost_ways(sets), *_link_hits(sets, tool_offset)]


def _link_hits(sets: SafeSets, tool_offset: Sequence[float]) -> list[str]:
    scenario = sets.scenario
    if not isinstance(scenario, Scenario) or scenario.dimension < 3 or not scenario.obstacles:
        return []
    from caac_ros.sets.link_hits import link_hits  # Numba and the meshes are slow to load.

    try:
        return link_hits(sets, scenario, tool_offset)
    except ScenarioError as error:
        return [f"the arm's links were not checked against the obstacles: {error}"]


def lost_space(sets: SafeSets, cells: Sequence[Polytope] = ()) -> str:
    """Says where the sets fail to cover the free space, if they do.

    A disturbance or the lifted method has to cost some of it; then the `cells` are checked instead.
    """
    scenario = sets.scenario
    if not isinstance(scenario, Scenario):
        return ""
    if sets.method != "lifted" and not np.any(scenario.disturbance):
        cells = [Polytope(s.normals[:, : scenario.dimension], s.offsets) for s in sets.polytopes]
    lost = uncovered_position(scenario, cells) if cells else None
    if lost is None:
        return ""
    return f"the sets leave out {point_text(lost)}, which is clear of every wall"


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
    radius, (low, high) = scenario.robot_radius, scenario.disturbance
    widest = float(4 * (radius + np.linalg.norm(scenario.tracking_position) + (high - low).max()))
    bounds = np.array([obstacle.bounds() for obstacle in scenario.obstacles])
    for name, other_name, near, far in _narrow_places(scenario, widest):
        gap, middle = float(np.linalg.norm(far - near)), (near + far) / 2
        across = near + np.linspace(0, 1, 41)[:, None] * (far - near)
        if not 2 * radius + 1e-9 < gap <= widest or any(
            sets.contains(np.append(point, 0 * point)) for point in np.roll(across, -20, axis=0)
        ):
            continue
        beside = (scenario.obstacles[i] for i in _boxes_near(bounds, middle, middle, gap))
        distances = [signed_distance(shape, middle[None])[0] for shape in beside]
        if min([-signed_distance(scenario.workspace, middle[None])[0], *distances]) >= 0.49 * gap:
            yield (
                f"the bounds close the passage between {name} and {other_name} at "
                f"{point_text(middle)}: it is {gap:.4g} wide, and the robot {2 * radius:.4g}"
            )


def _narrow_places(scenario: Scenario, widest: float) -> Iterator[tuple[str, str, Array, Array]]:
    """The names and the closest points of each two walls that may be within `widest`."""
    hull, pockets = workspace_pieces(scenario.workspace)
    pieces = [(_EDGE, piece) for piece in pockets]
    for index, obstacle in enumerate(scenario.obstacles):
        pieces += [(f"obstacles[{index}]", piece) for piece in obstacle_pieces(obstacle)]
    inside, bounds = hull.wrapped(), np.array([piece.bounds() for _, piece in pieces])
    solids = [piece.wrapped() & Polytope.box(*piece.bounds()) for _, piece in pieces]
    for index, (name, piece) in enumerate(pieces):
        low, high = bounds[index]
        others = [
            (pieces[i][0], solids[i]) for i in _boxes_near(bounds, low, high, widest) if i > index
        ]
        others += [
            (_EDGE, Polytope(-inside.normals[[i]], -inside.offsets[[i]]))
            for i in np.flatnonzero(
                inside.offsets - piece.wrapped(inside.normals).offsets <= widest
            )
        ]
        for other_name, other in others:
            yield name, other_name, *_closest_points(solids[index], other, piece.vertices.mean(0))


def _boxes_near(bounds: Array, low: Array, high: Array, distance: float) -> Array:
    lows, highs = bounds.reshape(-1, 2, len(low)).swapaxes(0, 1)
    return np.flatnonzero((np.maximum(lows - high, low - highs) <= distance).all(axis=1))


def _closest_points(solid: Polytope, other: Polytope, middle: Array) -> tuple[Array, Array]:
    """By alternating projections, which from the solid's `middle` stay near a passage's."""
    near = far = middle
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
