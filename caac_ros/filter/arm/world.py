"""The parts of the arm and of the obstacles, and what the filter remembers of each pair of them."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import bound_to, kernel
from caac_ros.errors import ScenarioError
from caac_ros.geometry.convex import Convex
from caac_ros.geometry.hulls import Hulls, new_hulls, put, writable
from caac_ros.geometry.vectors import column, length, minus, row
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.robot.parts import Part, offset
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.scenario.arm.scenario import MAX_OBSTACLE_PARTS, MAX_OBSTACLES

# A pair's entries: the gap to keep, the gap that is kept until then, and the last normal.
WANTED, FLOOR, NORMAL = 0, 1, 2
UNGUARDED = -1.0
# `new` marks a part that the last certificate did not allow for. A free row has the body -1.
PART = np.dtype([("body", "i8"), ("speed", "f8"), ("seen", "f8"), ("new", "?")], align=True)
_SPARE_PARTS, _SPARE_VERTICES = 128, 16384


class Tables(NamedTuple):
    """The arm's own parts come first, as many as there are rows of `levers`."""

    hulls: Hulls
    parts: Array
    levers: Array  # (arm's parts, joints): the farthest that a part can be from a joint's axis
    pairs: Array  # (parts, arm's parts, 5)
    used: int
    clearance: float


class World:
    """Keeps `tables` in step with the obstacles. `owners` names each part's link or obstacle."""

    def __init__(self, scenario: ArmScenario) -> None:
        self._scenario = scenario
        self.obstacles = {obstacle.name: obstacle for obstacle in scenario.obstacles}
        self._seen = dict.fromkeys(self.obstacles, 0.0)
        self._compiled: Callable[..., None] | None = None
        self._count = 0  # of the obstacles' parts
        self._rebuild()

    def set(self, obstacle: Obstacle, seen: float) -> None:
        name, old = obstacle.name, self.obstacles.get(obstacle.name)
        if len(self.obstacles) + (old is None) > MAX_OBSTACLES:
            raise ScenarioError(f"{name}: more obstacles than the limit of {MAX_OBSTACLES}")
        count = self._count + len(obstacle.parts) - len(old.parts if old else ())
        if count > MAX_OBSTACLE_PARTS:
            raise ScenarioError(f"{name}: more convex parts than the limit of {MAX_OBSTACLE_PARTS}")
        self._free_rows(name)
        self.obstacles[name], self._seen[name], self._count = obstacle, seen, count
        if obstacle.attached_to or (old and old.attached_to) or not self._place(obstacle):
            self._rebuild()

    def remove(self, name: str) -> None:
        self._free_rows(name)
        obstacle = self.obstacles.pop(name)
        self._count -= len(obstacle.parts)
        del self._seen[name]
        if obstacle.attached_to:
            self._rebuild()

    def _rebuild(self) -> None:
        scenario, obstacles = self._scenario, self.obstacles.values()
        held = [part for o in obstacles if o.attached_to for part in scenario.parts_of(o)]
        standing = [obstacle for obstacle in obstacles if not obstacle.attached_to]
        own, others = [*scenario.parts, *held], [part for o in standing for part in o.parts]
        rows = len(own) + 2 * len(others) + _SPARE_PARTS
        vertices = sum(len(part.vertices) for part in [*(p.convex for p in own), *others, *others])
        self.tables = Tables(
            new_hulls(rows, vertices + _SPARE_VERTICES),
            np.zeros(rows, dtype=PART),
            np.array([_levers(scenario.robot, part) for part in own]),
            np.tile([UNGUARDED, UNGUARDED, 0.0, 0.0, 1.0], (rows, len(own), 1)),
            len(own),
            float(scenario.clearance),
        )
        self.owners = [part.owner for part in own]
        self._count = sum(len(obstacle.parts) for obstacle in obstacles)
        self._bodies = self.tables.parts["body"]
        self._rows: dict[str, list[tuple[int, int]]] = {}  # with their numbers of vertices
        self._free: dict[int, list[int]] = {}
        self._columns = 0
        bodies = np.array([part.body for part in own])
        # Nothing moves the base, but the arm must be at rest before a thing that moves gets there.
        self._wanted = [np.where(bodies > 0, scenario.clearance, UNGUARDED)]
        self._wanted.append(np.full(len(own), scenario.clearance))
        self._partners: dict[str, list[str]] = {}
        allowed = scenario.touching(o for o in obstacles if o.attached_to)
        for first, second in (pair for pair in allowed if len(pair) == 2):
            self._partners.setdefault(first, []).append(second)
            self._partners.setdefault(second, []).append(first)
        for index, part in enumerate(own):
            wanted = [self._self_gap(other, part, allowed) for other in own]
            self._write(index, self._columns, part.convex, (part.body, 0.0, 0.0), np.array(wanted))
            self._columns += len(part.convex.vertices)
        for obstacle in standing:
            self._place(obstacle)

    def _self_gap(self, moving: Part, fixed: Part, allowed: Collection[Pair]) -> float:
        if moving.body <= fixed.body or (pair := Pair((moving.owner, fixed.owner))) in allowed:
            return UNGUARDED
        return self._scenario.self_gaps.get(pair, self._scenario.clearance)

    def _place(self, obstacle: Obstacle) -> bool:
        """Whether there was room for it."""
        name, wanted = obstacle.name, self._wanted[obstacle.speed > 0]
        if obstacle.may_touch or name in self._partners:
            touching = [*self._partners.get(name, ()), *self._scenario.named(obstacle.may_touch)]
            wanted = wanted.copy()
            wanted[[i for i in range(len(wanted)) if self.owners[i] in touching]] = UNGUARDED
        rows = self._rows[name] = []
        sighting = (0, float(obstacle.speed), float(self._seen[name]))
        for convex in obstacle.parts:
            tables, size = self.tables, len(convex.vertices)
            if free := self._free.get(size):
                index = free.pop()
                first, reused = tables.hulls.spans.item(index, 0), self.owners[index] == name
                self.owners[index] = name
            elif tables.used < len(tables.parts) and (
                self._columns + size <= tables.hulls.points.shape[1]
            ):
                index, first, reused = tables.used, self._columns, False
                self.tables, self._columns = tables._replace(used=index + 1), first + size
                self.owners.append(name)
            else:
                return False
            rows.append((index, size))
            self._write(index, first, convex, sighting, wanted, reused)
        return True

    def _free_rows(self, name: str) -> None:
        """In reverse, so that an obstacle that is set again gets the same rows."""
        for index, size in reversed(self._rows.pop(name, ())):
            self._bodies[index] = -1
            self._free.setdefault(size, []).append(index)

    def _write(
        self,
        index: int,
        first: int,
        convex: Convex,
        sighting: tuple[int, float, float],
        wanted: Array,
        reused: bool = False,
    ) -> None:
        shape = (first, writable(convex.vertices), float(convex.radius))
        arguments = (self.tables, index, shape, sighting, wanted, reused)
        self._compiled = self._compiled or bound_to(_write, *arguments)
        self._compiled(*arguments)


@kernel
def _write(
    tables: Tables,
    index: int,
    shape: tuple[int, Array, float],
    sighting: tuple[int, float, float],
    wanted: Array,
    expected: bool,
) -> None:
    """A part that has kept to its speed is still covered by the last certificate."""
    (first, vertices, radius), (body, speed, seen) = shape, sighting
    hulls, part, pairs = tables.hulls, tables.parts[index], tables.pairs[index]
    reach = part.speed * (seen - part.seen) + hulls.radii[index] - radius + 1e-12
    expected &= speed <= part.speed
    for i in range(len(vertices)):
        expected &= length(minus(row(vertices, i), column(hulls.points, first + i))) <= reach
    for i in range(len(wanted)):
        expected &= pairs[i, WANTED] == wanted[i]
    if not expected:
        part.new = True
        for i in range(len(wanted)):
            pairs[i, WANTED] = pairs[i, FLOOR] = wanted[i]
    part.body, part.speed, part.seen = body, speed, seen
    put(hulls, index, first, vertices, radius)


def _levers(robot: RobotModel, part: Part) -> Array:
    levers, vertices = np.zeros(len(robot.joints)), part.convex.vertices
    reach = float(np.linalg.norm(vertices, axis=1).max())
    for k in reversed(range(part.body)):
        joint = robot.joints[k]
        if k == part.body - 1:
            levers[k] = np.linalg.norm(np.cross(vertices, joint.axis), axis=1).max()
        else:
            levers[k] = reach
        sliding = offset(joint) - np.linalg.norm(joint.origin[:3, 3])
        reach += float(np.linalg.norm(robot.terms[k, 0, :3, 3]) + sliding)
    return np.where(robot.turns, levers, 1.0)
