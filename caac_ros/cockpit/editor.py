"""From what a page asks of an obstacle to the change that the filter is sent."""

from collections import deque
from collections.abc import Callable
from itertools import count

import numpy as np

from caac_ros.cockpit.messages import Message, Refusal
from caac_ros.cockpit.obstacles import Entry, ShownBody, ShownWall, new_entry
from caac_ros.cockpit.world import ShownWorld
from caac_ros.errors import CaacError
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario, Scenario
from caac_ros.scenario.arm.scenario import MAX_OBSTACLES as MAX_BODIES
from caac_ros.scenario.loader import MAX_OBSTACLES as MAX_WALLS

EDITS = ("add", "place", "delete", "undo")
UNDO_STEPS = 100
# As shares of the workspace's longest side, or of a metre for an arm.
_SMALLEST, _LARGEST = 0.001, 10.0


class Editor:
    """Calls `on_edit(name, entry)` for a change, with None for the entry to delete.
    That may decline, by raising `CaacError`.

    A page gives only a name, a shape and a box, so it cannot make the filter read a file. The
    world itself changes when the filter reports that it has.
    """

    def __init__(
        self,
        scenario: Scenario | ArmScenario,
        world: ShownWorld,
        on_edit: Callable[[str, Entry | None], None],
    ) -> None:
        self._world, self._on_edit = world, on_edit
        self._undo: deque[tuple[str, Entry | None]] = deque(maxlen=UNDO_STEPS)
        self._numbers = count(1)
        if isinstance(scenario, ArmScenario):
            self.shapes, self._most = ["box", "sphere", "cylinder"], MAX_BODIES
            self._middle, self._span = np.zeros(3), 1.0
            self._links = set(scenario.robot.description.links)
        else:
            self.shapes = ["box", "circle"] if scenario.dimension == 2 else ["box"]
            low, high = scenario.workspace.bounds()
            self._middle, self._span = (low + high) / 2, float((high - low).max())
            self._most, self._links = MAX_WALLS, set()

    def apply(self, message: Message) -> str:
        """Returns the obstacle's name. Raises `Refusal` if the message is malformed, and another
        `CaacError` if the change cannot be made."""
        if message["type"] == "undo":
            if not self._undo:
                raise CaacError("there is nothing to undo")
            name, entry = self._undo.pop()
            self._on_edit(name, entry)
            return name
        if message["type"] == "add":
            (name, entry), before = self._add(message), None
        else:
            name, obstacle = self._named(message)
            before = obstacle.entry
            entry = None
            if message["type"] == "place":
                entry = obstacle.fitted(*self._box(message, obstacle.size))
        self._on_edit(name, entry)
        self._undo.append((name, before))
        return name

    def _add(self, message: Message) -> tuple[str, Entry | None]:
        if (shape := message.get("shape")) not in self.shapes:
            raise Refusal(f"'shape' must be one of {', '.join(self.shapes)}")
        entry = new_entry(shape, *self._box(message, np.inf))
        if len(self._world.obstacles) >= self._most:
            raise CaacError(f"there are {self._most} obstacles, which is the limit")
        names = (f"{shape}_{number}" for number in self._numbers)
        return next(n for n in names if n not in {*self._world.obstacles, *self._links}), entry

    def _named(self, message: Message) -> tuple[str, ShownBody | ShownWall]:
        if not isinstance(name := message.get("name"), str):
            raise Refusal("'name' must be an obstacle's name")
        if (obstacle := self._world.obstacles.get(name)) is None:
            raise CaacError(f"{name[:80]}: no such obstacle")
        if obstacle.held:
            raise CaacError(f"{name}: the arm holds it; put it down first")
        return name, obstacle

    def _box(self, message: Message, present: Array | float) -> tuple[Array, Array]:
        """A side that stays as it is may have any length."""
        center, size = (self._vector(message, key) for key in ("center", "size"))
        least, most = _SMALLEST * self._span, _LARGEST * self._span
        if (((size < least) | (size > most)) & (size != present)).any():
            raise CaacError(f"a side must be from {least:g} to {most:g} long")
        if np.abs(center - self._middle).max() > most:
            raise CaacError(f"the centre is more than {most:g} away")
        return center, size

    def _vector(self, message: Message, key: str) -> Array:
        values, axes = message.get(key), len(self._middle)
        if not (
            isinstance(values, list)
            and len(values) == axes
            and all(type(value) in (int, float) and abs(value) < 1e300 for value in values)
        ):
            raise Refusal(f"'{key}' must be {axes} finite numbers")
        return np.array(values, dtype=float)
