"""Where the tool's centre may be, once the walls have grown by its radius and tracking error."""

import numpy as np

from caac_ros.clipping import Body
from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.scenario import Problem, Scenario
from caac_ros.sets.convex_pieces import Piece, flatness, obstacle_pieces, workspace_pieces
from caac_ros.sets.directions import Directions

_WIDEST_MERGE = 0.02  # radians between two faces of a piece that may become one


def free_space(scenario: Scenario | Problem) -> tuple[Polytope, list[Polytope]]:
    """A polytope to stay in and those to avoid: positions for a bench, states for a problem."""
    if isinstance(scenario, Problem):
        return scenario.P, list(scenario.unsafe)
    hull, pieces = workspace_pieces(scenario.workspace)
    pieces += [piece for obstacle in scenario.obstacles for piece in obstacle_pieces(obstacle)]
    directions, flat = Directions(scenario.dimension), flatness(hull.vertices)
    inside = _deflate(scenario, hull, directions)
    return inside, [_inflate(scenario, piece, directions, flat) for piece in pieces]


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


def overlaps(scenario: Scenario | Problem) -> list[float] | None:
    """How deeply cells should overlap: to be crossed at top speed, and against the disturbance."""
    if isinstance(scenario, Problem):
        return None
    speed, dt, (low, high) = scenario.top_speed, scenario.dt, scenario.disturbance
    push, kick = np.split(np.maximum(-low, high), 2)
    braking = float((speed * (speed / scenario.acceleration_limit + dt) / 2).max())
    holding = float(np.linalg.norm(push + kick * dt))
    return sorted({braking + holding, 2 * holding, holding} - {0.0}, reverse=True)


def _clearance(scenario: Scenario, normals: Array) -> Array:
    return np.asarray(scenario.robot_radius + np.abs(normals) @ scenario.tracking_position)


def _deflate(scenario: Scenario, hull: Piece, directions: Directions) -> Polytope:
    """Each wall passes inside every vertex that lies on it but for rounding."""
    faces, flat = hull.wrapped(), flatness(hull.vertices)
    on_face = faces.offsets[:, None] - faces.normals @ hull.vertices.T <= flat
    normals = directions.tidy(faces.normals, flat / np.ptp(hull.vertices, axis=0).max())
    offsets = np.where(on_face, normals @ hull.vertices.T, np.inf).min(axis=1)
    return Polytope(normals, offsets - _clearance(scenario, normals)).without_parallel_rows()


def _inflate(scenario: Scenario, piece: Piece, directions: Directions, flat: float) -> Polytope:
    """Offset the faces, and bevel every corner that would stick out further than a box's does.

    Whatever its direction, each face is placed to clear the whole piece, so all are safe.
    """

    def rows(normals: Array) -> tuple[Array, Array]:
        return normals, piece.wrapped(normals).offsets + _clearance(scenario, normals)

    reach = piece.radius + scenario.robot_radius + np.linalg.norm(scenario.tracking_position)
    longest_spike = max(1.001 * np.sqrt(scenario.dimension) * reach, flat)
    low, high = piece.vertices.min(axis=0), piece.vertices.max(axis=0)
    extent = float(np.linalg.norm(high - low) + 2 * reach)
    tolerance = 1e-13 * (np.abs(piece.vertices).max() + longest_spike)
    box = Body.box(low - 2 * longest_spike, high + 2 * longest_spike, tolerance)
    body = box.within(*rows(directions.tidy(piece.normals, min(flat / extent, _WIDEST_MERGE))))
    spikes: dict[bytes, Array] = {}
    while True:
        assert body is not None  # It holds the piece.
        for corner in body.points:
            if corner.tobytes() not in spikes:
                spikes[corner.tobytes()] = _spike(corner - piece.vertices, longest_spike)
        worst = max((spikes[corner.tobytes()] for corner in body.points), key=lambda s: s @ s)
        if not worst.any():
            break
        bevelled = body.within(*rows(directions.tidy(worst[None] / np.linalg.norm(worst), 0.0)))
        if bevelled is body:
            break
        body = bevelled
    return Polytope(*body.rows)


def _spike(from_vertices: Array, allowed: float) -> Array:
    """The shortest vector in the hull of these, or zero if it is no longer than `allowed`."""
    none = np.zeros(from_vertices.shape[1])
    lengths = np.linalg.norm(from_vertices, axis=1)
    if lengths.min() <= allowed:
        return none
    # The shortest `w` with `w.v >= 1` for every `v` points the same way, with the inverse length.
    inverse = nearest_point(none, -from_vertices / lengths[:, None], -allowed / lengths)
    if inverse is None or inverse @ inverse >= 1:
        return none
    return np.asarray(inverse * allowed / (inverse @ inverse))
