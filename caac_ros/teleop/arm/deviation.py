"""How much of the clearance an arm has used up by being where it is, and not on its plan."""

from collections.abc import Iterable

import numpy as np

from caac_ros.geometry.solid import BOX_CORNERS
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle


class Deviation:
    """Bounds how far any point has moved against the world, or against a link that it could hit.

    A point's shift is convex in the point, so the corners of a box round each body bound it.
    """

    def __init__(self, scenario: ArmScenario, held: Iterable[Obstacle] = ()) -> None:
        self._robot, count = scenario.robot, len(scenario.start)
        carried = [part for obstacle in held for part in scenario.parts_of(obstacle)]
        self._corners = np.ones((count, 4, len(BOX_CORNERS)))
        for body in range(1, count + 1):
            shapes = [part.convex for part in (*scenario.parts, *carried) if part.body == body]
            ends = [c.vertices + side * c.radius for c in shapes for side in (-1, 1)]
            points = np.vstack(ends or [np.zeros(3)])
            low, high = points.min(axis=0), points.max(axis=0)
            self._corners[body - 1, :3] = np.where(BOX_CORNERS > 0, high, low).T
        bodies = {part.owner: part.body for part in scenario.parts}
        pairs = {(0, body) for body in range(1, count + 1)}
        pairs |= {(min(b), max(b)) for p in scenario.self_gaps if (b := [bodies[n] for n in p])}
        pairs |= {(other, part.body) for part in carried for other in range(part.body)}
        self._against, self._moving = np.array(sorted(pairs)).T

    def between(self, planned: Array, measured: Array) -> Array:
        """The largest shift, as x, y and z in metres, from the one set of joints to the other."""
        frames = np.empty((2, len(planned) + 1, 4, 4))
        frames[:, 0], frames[:, 1:] = np.eye(4), self._robot.body_frames([planned, measured])
        corners = (frames[:, 1:] @ self._corners)[:, self._moving - 1, :3]
        views = frames[:, self._against, :3]
        seen = views[..., :3].swapaxes(-1, -2) @ (corners - views[..., 3:])
        shifts = seen[1] - seen[0]
        pair, corner = divmod(int((shifts**2).sum(axis=1).argmax()), shifts.shape[-1])
        return np.asarray(views[0, pair, :, :3] @ shifts[pair, :, corner])
