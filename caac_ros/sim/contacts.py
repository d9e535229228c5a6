"""Contacts in the built-in simulators, which have no physics engine to find them."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any

import numpy as np

from caac_ros.geometry.convex import Convex
from caac_ros.geometry.solid import BOX_CORNERS
from caac_ros.polytope import Array
from caac_ros.robot.parts import Part
from caac_ros.scenario import ArmScenario, Scenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.scenario.changes import first_world
from caac_ros.scenario.distance import signed_distance

_RESTING = 0.002  # A held object may be this deep in what it stands on.


class Contacts(ABC):
    """Call `add` at each of the simulator's steps, and `count` now and then: a batch is cheaper.

    `contacts` counts the steps with any contact, and `touched` those of each pair of names.
    """

    def __init__(self, scenario: Scenario | ArmScenario) -> None:
        self._things = first_world(scenario)
        self.contacts, self.touched = 0, Counter[frozenset[str]]()
        self._places: list[Array] = []

    def add(self, place: Array) -> None:
        self._places.append(np.array(place))

    def count(self) -> None:
        if self._places:
            found, self._places = self._touching(np.array(self._places)), []
            self.touched += Counter({pair: int(steps.sum()) for pair, steps in found.items()})
            self.contacts += int(np.any(list(found.values()), axis=0).sum())

    def set_obstacle(self, thing: Any) -> None:
        self.count()
        self._things[thing.name] = thing

    def remove_obstacle(self, name: str) -> None:
        self.count()
        del self._things[name]

    @abstractmethod
    def _touching(self, places: Array) -> dict[frozenset[str], Array]:
        """For pairs of names, whether they touch at each place."""


class ToolContacts(Contacts):
    """A place is the tool's position."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._scenario = scenario

    def _touching(self, places: Array) -> dict[frozenset[str], Array]:
        points, radius = places[:, : self._scenario.dimension], self._scenario.robot_radius
        gaps = {"the workspace": -signed_distance(self._scenario.workspace, points)}
        low, high = points.min(axis=0) - radius, points.max(axis=0) + radius
        for name, wall in self._things.items():
            first, last = wall.shape.bounds()
            if (first <= high).all() and (last >= low).all():
                gaps[name] = signed_distance(wall.shape, points)
        return {frozenset(("tool", name)): gap < radius for name, gap in gaps.items()}


class ArmContacts(Contacts):
    """A place is the joints. The shapes are the convex parts, with the fingers' whole stroke."""

    def __init__(self, scenario: ArmScenario) -> None:
        super().__init__(scenario)
        self._scenario, self._boxes = scenario, dict[Obstacle, Array]()

    def _touching(self, places: Array) -> dict[frozenset[str], Array]:
        from caac_ros.robot.pairs import owner_gaps  # Numba is slow to import.

        scenario, obstacles = self._scenario, list(self._things.values())
        held = [obstacle for obstacle in obstacles if obstacle.attached_to]
        own = [*scenario.parts, *(part for o in held for part in scenario.parts_of(o))]
        near = self._near(own, places, [o for o in obstacles if not o.attached_to])
        parts = [*own, *(part for o in near for part in scenario.parts_of(o))]
        gaps = owner_gaps(scenario.robot, parts, places, scenario.touching([*held, *near]), 0.0)
        names = {obstacle.name for obstacle in held}
        return {pair: gap < (-_RESTING if pair & names else 0) for pair, gap in gaps.items()}

    def _near(self, own: list[Part], places: Array, standing: list[Obstacle]) -> list[Obstacle]:
        """Those whose box meets one round a body of the arm, at any of the places."""
        self._boxes = {o: self._boxes[o] if o in self._boxes else _box(o.parts) for o in standing}
        low, high = np.array(list(self._boxes.values())).reshape(-1, 2, 3).swapaxes(0, 1)
        frames, near = self._scenario.robot.body_frames(places), np.zeros(len(standing), bool)
        for body in {part.body for part in own} - {0}:
            first, last = _box([part.convex for part in own if part.body == body])
            corners = (first + last) / 2 + BOX_CORNERS * (last - first)
            poses = frames[:, body - 1]
            swept = (corners @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]).reshape(
                -1, 3
            )
            near |= ((low <= swept.max(axis=0)) & (high >= swept.min(axis=0))).all(axis=1)
        return [obstacle for obstacle, flag in zip(standing, near, strict=True) if flag]


def _box(parts: list[Convex]) -> Array:
    corners, skin = np.vstack([part.vertices for part in parts]), max(p.radius for p in parts)
    return np.array([corners.min(axis=0) - skin, corners.max(axis=0) + skin])
