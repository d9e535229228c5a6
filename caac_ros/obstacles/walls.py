"""A tool point's walls, and the safe sets that follow them a moment later."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from caac_ros.errors import CaacError, ScenarioError
from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.obstacles.fence import Fence
from caac_ros.obstacles.markers import entries_of, solids_of
from caac_ros.obstacles.wall_shapes import placed, wall_round
from caac_ros.obstacles.worker import Worker
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.field import Field
from caac_ros.scenario.loader import MAX_OBSTACLES, MAX_TOTAL_VERTICES
from caac_ros.scenario.shapes import Circle
from caac_ros.scenario.wall import Wall, read_wall, walls_of
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.routes import RestMap, rest_map
from caac_ros.sets.safe_sets import SafeSets

_NEEDED = ("filter.tool.kernels", "sets.cells", "sets.findings", "sets.methods", "verify")


@dataclass(frozen=True)
class Guard:
    """All that steers a tool point by one list of safe sets."""

    safety_filter: SafetyFilter
    planner: Planner
    rest: RestMap

    @classmethod
    def round(cls, safety_filter: SafetyFilter) -> "Guard":
        return cls(safety_filter, Planner(safety_filter), rest_map(safety_filter.sets))


class WallKeeper:
    """The `Keeper` of a tool point.

    Another process computes and verifies the sets of the newest walls. Until they are taken up,
    the old sets stay in force, and each wall that they lack has a `Fence`.
    """

    limit = MAX_OBSTACLES

    def __init__(
        self, scenario: Scenario, solver: str = "exact", worker: Worker | None = None
    ) -> None:
        self._scenario, self._solver = scenario, solver
        self._walls = {wall.name: wall for wall in walls_of(scenario)}
        self._in_force = self._asked = list(self._walls.values())
        self._fences: dict[Wall, Fence] = {}
        self._worker = worker or Worker(__name__, *(f"caac_ros.{module}" for module in _NEEDED))
        self._job: Future[Guard] | None = None
        self._ready: tuple[Guard, list[Wall]] | None = None
        self._failure, self._changed = "", False

    @property
    def things(self) -> Mapping[str, Wall]:
        return self._walls

    @property
    def settled(self) -> bool:
        """Whether the sets in force are those of the present walls."""
        return self._in_force == list(self._walls.values())

    @property
    def computing(self) -> bool:
        return self._changed or self._job is not None

    @property
    def shut_out(self) -> bool:
        """Whether new sets are ready, and wait for the tool to be inside them."""
        return self._ready is not None

    def read(self, name: str, entries: dict[str, Any]) -> Wall:
        if extra := sorted(entries.keys() & {"speed", "may_touch", "attached_to"}):
            raise ScenarioError(f"{extra[0]}: needs a scenario with a robot; this one has walls")
        return read_wall(Field(entries, ""), name, self._scenario.dimension)

    def read_marker(self, name: str, marker: Any, pose: Array, link: str) -> Wall:
        if entries := entries_of(marker):
            return Wall(name, placed(self.read(name, entries).shape, pose))
        solid, *more = solids_of(marker)
        if more or solid.kind == "mesh":
            raise ScenarioError("type: a tool point's wall is one CUBE, SPHERE or CYLINDER")
        return Wall(name, wall_round(solid.placed(pose), self._scenario.dimension))

    def set(self, thing: Wall, age: float) -> None:
        old, walls = self._walls.get(thing.name), self._walls | {thing.name: thing}
        if old is not None and old.to_dict() == thing.to_dict() and not self._failure:
            return
        if len(walls) > MAX_OBSTACLES:
            raise ScenarioError(f"more walls than the limit of {MAX_OBSTACLES}")
        shapes = (wall.shape for wall in walls.values())
        if sum(len(s.vertices) for s in shapes if not isinstance(s, Circle)) > MAX_TOTAL_VERTICES:
            raise ScenarioError(f"more than the limit of {MAX_TOTAL_VERTICES} vertices in all")
        self._fences[thing] = Fence(self._scenario, thing.shape)
        self._change(walls)

    def remove(self, name: str) -> None:
        self._change({key: wall for key, wall in self._walls.items() if key != name})

    def review(self) -> str:
        if self._job is not None and self._job.done():
            job, self._job = self._job, None
            try:
                self._ready, self._failure = (job.result(), self._asked), ""
            except CaacError as error:
                self._failure = f"the new walls have no safe sets: {error}"
        if self._job is None and self._changed:
            self._asked, self._changed = list(self._walls.values()), False
            scenario = replace(self._scenario, obstacles=tuple(w.shape for w in self._asked))
            self._job = self._worker.submit(_guard_for, scenario)
        return self._failure

    def take_up(self, stop: Plan | None) -> Guard | None:
        """The new sets, once they hold every state of the present stop."""
        if self._ready is None:
            return None
        (guard, walls), axes = self._ready, self._scenario.dimension
        sets = guard.safety_filter.sets
        states = (
            () if stop is None else np.hstack([stop.positions[:, :axes], stop.velocities[:, :axes]])
        )
        if not all(map(sets.contains, states)):
            return None
        self._ready, self._in_force = None, walls
        return guard if self._solver == "exact" else _with_solver(sets, self._solver)

    def wall_in_the_way(self, plan: Plan, position: Array) -> str:
        """The name of a wall that the sets in force lack, and that the plan comes too near."""
        known = set(self._in_force)
        fences = ((wall, fence) for wall, fence in self._fences.items() if wall not in known)
        return next((wall.name for wall, fence in fences if not fence.passes(plan, position)), "")

    def close(self) -> None:
        self._worker.close()

    def _change(self, walls: dict[str, Wall]) -> None:
        self._walls, self._changed = walls, True
        self._fences = {w: fence for w, fence in self._fences.items() if walls.get(w.name) is w}


def _guard_for(scenario: Scenario) -> Guard:
    return _with_solver(compute_safe_sets(scenario), "exact")


def _with_solver(sets: SafeSets, solver: str) -> Guard:
    """Only the exact solver can be sent from one process to another."""
    return Guard.round(SafetyFilter(sets, solver))
