"""How much of the clearance an arm has used up by being where it is, and not on its plan."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from caac_ros.filter.arm.chain import chain_of
from caac_ros.geometry.solid import BOX_CORNERS
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.teleop.arm.kernels import largest_shift


class Deviation:
    """Bounds how far any point has moved against the world, or against a link that it could hit.

    A point's shift is convex in the point, so the corners of a box round each body bound it.
    """

    def __init__(self, scenario: ArmScenario, held: Iterable[Obstacle] = ()) -> None:
        count = len(scenario.start)
        carried = [part for obstacle in held for part in scenario.parts_of(obstacle)]
        corners = np.empty((count, len(BOX_CORNERS), 3))
        for body in range(1, count + 1):
            shapes = [part.convex for part in (*scenario.parts, *carried) if part.body == body]
            ends = [c.vertices + side * c.radius for c in shapes for side in (-1, 1)]
            points = np.vstack(ends or [np.zeros(3)])
            low, high = points.min(axis=0), points.max(axis=0)
            corners[body - 1] = np.where(BOX_CORNERS > 0, high, low)
        bodies = {part.owner: part.body for part in scenario.parts}
        pairs = {(0, body) for body in range(1, count + 1)}
        pairs |= {(min(b), max(b)) for p in scenario.self_gaps if (b := [bodies[n] for n in p])}
        pairs |= {(other, part.body) for part in carried for other in range(part.body)}
        chain = chain_of(scenario)
        self._shift = partial(
            largest_shift, chain.terms, chain.turns, corners, np.array(sorted(pairs))
        )
        self.between(scenario.start, scenario.start)  # No tick may wait for the compiler.

    def between(self, planned: Array, measured: Array) -> Array:
        """The largest shift, as x, y and z in metres, from the one set of joints to the other."""
        return self._shift(np.array([planned, measured], dtype=float))
