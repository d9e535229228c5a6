"""Where the tool's centre may be, once the walls have grown by its radius and tracking error."""

import numpy as np

from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.scenario import Problem, Scenario
from caac_ros.sets.cells import without_redundant_rows
from caac_ros.sets.convex_pieces import Piece, obstacle_pieces, workspace_pieces


def free_space(scenario: Scenario | Problem) -> tuple[Polytope, list[Polytope]]:
    """A polytope to stay in and those to avoid: positions for a bench, states for a problem."""
    if isinstance(scenario, Problem):
        return scenario.P, list(scenario.unsafe)
    hull, pieces = workspace_pieces(scenario.workspace)
    pieces += [piece for obstacle in scenario.obstacles for piece in obstacle_pieces(obstacle)]
    walls = hull.wrapped()
    inside = Polytope(walls.normals, walls.offsets - _clearance(scenario, walls.normals))
    return inside, [_inflate(scenario, piece) for piece in pieces]


def admissible_states(scenario: Scenario | Problem, cell: Polytope, arc: bool = True) -> Polytope:
    """The states that respect a cell of the free space, and the speed limit.

    A step's arc lies in the hull of `p`, `p + v dt / 2` and the next `p`. With `arc`, the middle
    point must be in the cell too, so that the whole arc is.
    """
    if isinstance(scenario, Problem):
        return cell
    speeds = Polytope.box(-scenario.top_speed, scenario.top_speed)
    states = Polytope(np.kron([0, 1], speeds.normals), speeds.offsets)
    for lookahead in (0.0, scenario.dt / 2) if arc else (0.0,):
        states &= Polytope(np.kron([1, lookahead], cell.normals), cell.offsets)
    return states


def _clearance(scenario: Scenario, normals: Array) -> Array:
    return np.asarray(scenario.robot_radius + np.abs(normals) @ scenario.tracking_position)


def _inflate(scenario: Scenario, piece: Piece) -> Polytope:
    """Offset the faces, and bevel every corner that would stick out further than a box's does."""
    raw, normals = piece.wrapped(), piece.normals
    reach = scenario.robot_radius + np.linalg.norm(scenario.tracking_position)
    longest_spike = 1.001 * np.sqrt(scenario.dimension) * reach
    while True:
        wrap = piece.wrapped(normals)
        inflated = Polytope(normals, wrap.offsets + _clearance(scenario, normals))
        if reach == 0:
            return without_redundant_rows(inflated)
        spikes = np.array([_from_surface(raw, corner) for corner in inflated.vertices])
        lengths = np.linalg.norm(spikes, axis=1)
        if lengths.max() <= longest_spike:
            return without_redundant_rows(inflated)
        normals = np.vstack([normals, spikes[lengths.argmax()] / lengths.max()])


def _from_surface(shape: Polytope, point: Array) -> Array:
    nearest = nearest_point(point, shape.normals, shape.offsets)
    return np.zeros_like(point) if nearest is None else point - nearest
