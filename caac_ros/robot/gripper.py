"""The fingers of any hand, as one opening from 0, shut, to 1, wide open."""

import itertools
from collections.abc import Mapping

import numpy as np

from caac_ros.errors import CaacError
from caac_ros.geometry.poses import moved
from caac_ros.polytope import Array
from caac_ros.robot.model import RobotModel

_QUICKEST_STROKE = 0.5  # s


class Gripper:
    """`fingers` lists each finger's links. The opening changes by at most `speed` a second.

    `widest` is the gap at 1, in metres: how far the fingers travel between them.
    """

    def __init__(self, robot: RobotModel) -> None:
        self._robot = robot
        fingers: dict[str, list[str]] = {}
        drivers = {}
        for link in robot.fingers():
            path = [joint for joint in robot.path_on_body(link) if joint.moves]
            fingers.setdefault(path[0].name, []).append(link)
            for joint in path:
                while joint.leader:
                    joint = robot.description.joints[joint.leader]
                if joint.name not in robot.locked and 0 < joint.upper - joint.lower < np.inf:
                    drivers[joint.name] = joint
        self.fingers, self._names = list(fingers.values()), list(drivers)
        # A URDF does not say which end of a range is open, so take the one that spreads the hand.
        ends = np.array([(j.lower, j.upper) for j in drivers.values()]).reshape(-1, 2)
        for row in range(len(ends)):
            middle = ends.mean(axis=1)
            low, high = (np.where(np.arange(len(ends)) == row, end, middle) for end in ends[row])
            if self._spread(low) > self._spread(high) + 1e-6:
                ends[row] = ends[row, ::-1]
        self._shut, self._open = ends.T
        travel = self._centres(self._open) - self._centres(self._shut)
        self.widest = round(float(np.linalg.norm(travel, axis=1).sum()), 9)
        strokes = [(j.upper - j.lower) / j.velocity for j in drivers.values()]
        self.speed = 1 / max([_QUICKEST_STROKE, *strokes])

    def positions(self, opening: float) -> dict[str, float]:
        """Of the joints that drive the fingers, by name. The others mimic them."""
        return self._named(self._shut + opening * (self._open - self._shut))

    def opening_for(self, gap: float) -> float:
        """The opening that leaves `gap` metres between the fingers, or the widest."""
        if not 0 <= gap < np.inf:
            raise CaacError(f"the gripper's opening must be 0 m or more, not {gap}")
        return 1.0 if gap >= self.widest else gap / self.widest

    def opening_at(self, positions: Mapping[str, float]) -> float:
        """The opening at which the fingers' joints have these positions; NaN if none is named."""
        ends = zip(self._names, self._shut.tolist(), self._open.tolist(), strict=True)
        shares = [(positions[n] - shut) / (wide - shut) for n, shut, wide in ends if n in positions]
        return sum(shares) / len(shares) if shares else np.nan

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._names, values.tolist(), strict=True))

    def _centres(self, values: Array) -> Array:
        links, others = self._robot.description.links, self._named(values)
        ends = [finger[-1] for finger in self.fingers]
        centres = [moved(self._robot.pose_on_body(end, others), links[end].centre) for end in ends]
        return np.reshape(centres, (-1, 3))

    def _spread(self, values: Array) -> float:
        pairs = itertools.combinations(self._centres(values), 2)
        return sum(float(np.linalg.norm(a - b)) for a, b in pairs)
