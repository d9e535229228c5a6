"""Contacts in the built-in simulators, which have no physics engine to find them."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario, Scenario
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
        self._scenario = scenario

    def _touching(self, places: Array) -> dict[frozenset[str], Array]:
        from caac_ros.robot.pairs import owner_gaps  # Numba is slow to import.

        scenario, obstacles = self._scenario, self._things.values()
        parts = [*scenario.parts, *(part for o in obstacles for part in scenario.parts_of(o))]
        held = {obstacle.name for obstacle in obstacles if obstacle.attached_to}
        gaps = owner_gaps(scenario.robot, parts, places, scenario.touching(obstacles), 0.0)
        return {pair: gap < (-_RESTING if pair & held else 0) for pair, gap in gaps.items()}
