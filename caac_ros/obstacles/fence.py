"""What keeps the tool out of a wall that its safe sets do not know yet."""

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array, nearest_point
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Shape
from caac_ros.sets.convex_pieces import Piece, obstacle_pieces

_ROUNDING = 1e-12


class Fence:
    """Passes a plan if a plane separates each of its steps from each convex piece of the wall.

    A step's arc lies in the hull of `p`, `p + v dt / 2` and the next `p`. All three must be beyond
    the plane by the tool's radius and its tracking error. The planes are the piece's faces, and
    the one that faces the tool. A tool that is too near already may move if it gets no nearer.
    """

    def __init__(self, scenario: Scenario, shape: Shape) -> None:
        self._scenario, self._pieces = scenario, obstacle_pieces(shape)
        self._boxes = np.array([piece.bounds() for piece in self._pieces]).swapaxes(0, 1)
        self._margin = scenario.robot_radius + float(np.linalg.norm(scenario.tracking_position))

    def passes(self, plan: Plan, position: Array) -> bool:
        """`position` is where the tool is before the plan's nudge toward the measurement."""
        knots, velocities = (rows[:, : len(position)] for rows in (plan.positions, plan.velocities))
        arcs = np.array([knots[:-1], knots[:-1] + velocities[:-1] * plan.dt / 2, knots[1:]])
        low, high = arcs.min(axis=(0, 1)) - self._margin, arcs.max(axis=(0, 1)) + self._margin
        near = ((self._boxes[0] <= high) & (self._boxes[1] >= low)).all(axis=1)
        return all(self._clears(self._pieces[i], arcs, position) for i in np.flatnonzero(near))

    def _clears(self, piece: Piece, arcs: Array, position: Array) -> bool:
        scenario, faces = self._scenario, piece.wrapped()
        rays = position - piece.vertices
        # The shortest `w` with `w . ray >= 1` for every ray points from the nearest point.
        away = nearest_point(0 * position, -rays / np.abs(rays).max(), -np.ones(len(rays)))
        if away is None:
            away = faces.normals[(faces.normals @ position - faces.offsets).argmax()]
        planes = piece.wrapped(np.vstack([faces.normals, away / np.linalg.norm(away)]))
        offsets = planes.offsets + scenario.robot_radius
        offsets += np.abs(planes.normals) @ scenario.tracking_position
        if not (planes.normals @ position >= offsets).any():
            offsets[-1] = planes.normals[-1] @ position - _ROUNDING
        return bool((arcs @ planes.normals.T >= offsets).all(axis=0).any(axis=1).all())
