"""The proof that every set is invariant, within the limits and clear of every obstacle."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import LinearSystem, Problem, Scenario
from caac_ros.verify.clearance import too_close
from caac_ros.verify.invariance import InputSearch
from caac_ros.verify.vertices import TOLERANCE, all_vertices

Flaw = tuple[str, Array]


class Claim(Protocol):
    """Polytopes of states that are said to be safe in a scenario."""

    @property
    def scenario(self) -> Scenario | Problem: ...

    @property
    def polytopes(self) -> Sequence[Polytope]: ...


@dataclass(frozen=True)
class Counterexample:
    set_index: int
    problem: str
    state: Array

    def __str__(self) -> str:
        state = ", ".join(f"{value:.9g}" for value in self.state)
        return f"set {self.set_index} holds the state [{state}], which {self.problem}"


def find_counterexample(
    sets: Claim, progress: Callable[[int], None] = lambda done: None
) -> Counterexample | None:
    """A state that shows one of the sets to be unsafe, or None once all are proven."""
    scenario = sets.scenario
    low, high = scenario.state_box()
    search = InputSearch(scenario.system)
    for index, polytope in enumerate(sets.polytopes):
        product = _Product(scenario.system, polytope, (high - low) / 2)
        if isinstance(scenario, Problem):
            flaw = _inadmissible_state(scenario, product)
        else:
            flaw = _too_fast(scenario, product) or _in_contact(scenario, product)
        if flaw := flaw or product.escaping(search):
            return Counterexample(index, *flaw)
        progress(index + 1)
    return None


class _Product:
    """A set as a product of independent factors, whose vertices are few enough to list."""

    def __init__(self, system: LinearSystem, polytope: Polytope, scale: Array) -> None:
        lengths = np.linalg.norm(polytope.normals * scale, axis=1)
        self.normals, self.offsets = polytope.normals / lengths[:, None], polytope.offsets / lengths
        self.scale = scale
        facets, moves, limits = self.normals != 0, system.B != 0, system.U.normals != 0
        shared_inputs = _components(limits.T @ limits)
        driven = moves @ (shared_inputs[:, None] == shared_inputs)
        labels = _components(facets.T @ facets | (system.A != 0) | driven @ driven.T)
        self.factors: list[tuple[Array, Array, Array]] = []
        for own in (labels == label for label in np.unique(labels)):
            rows = facets[:, own].any(axis=1)
            corners = all_vertices((self.normals * scale)[rows][:, own], self.offsets[rows])
            self.factors.append((own, rows, corners * scale[own]))
        self._centre = np.zeros(len(scale))
        for own, _, corners in self.factors:
            self._centre[own] = corners.mean(axis=0)

    def extreme(self, direction: Array) -> Array:
        state = self._centre.copy()
        for own, _, corners in self.factors:
            if direction[own].any():
                state[own] = corners[(corners @ direction[own]).argmax()]
        return state

    def escaping(self, search: InputSearch) -> Flaw | None:
        for own, rows, corners in self.factors:
            states = np.tile(self._centre, (len(corners), 1))
            states[:, own] = corners
            state = search.escaping_state(self.normals[rows], self.offsets[rows], states)
            if state is not None:
                return "no input keeps in the set", state
        return None

    def deepest(self, normals: Array, offsets: Array) -> tuple[Array, float]:
        """The state that satisfies the rows by the most, and by how much."""
        rows = np.block(
            [
                [self.normals * self.scale, np.zeros((len(self.normals), 1))],
                [normals * self.scale, np.ones((len(normals), 1))],
            ]
        )
        limits = np.concatenate([self.offsets, offsets])
        goal = -np.eye(rows.shape[1])[-1]
        best = linprog(goal, rows * 1e3, limits * 1e3, bounds=(None, None), method="highs").x
        return best[:-1] * self.scale, float(best[-1])


def _components(linked: Array) -> Array:
    """For each index, the lowest one that a chain of links leads to."""
    linked = linked | linked.T | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return np.asarray(linked.argmax(axis=1))


def _inadmissible_state(problem: Problem, product: _Product) -> Flaw | None:
    for normal, offset in zip(problem.P.normals, problem.P.offsets, strict=True):
        state = product.extreme(normal)
        if normal @ state > offset + TOLERANCE * np.linalg.norm(normal * product.scale):
            return "is outside P", state
    for index, region in enumerate(problem.unsafe):
        lengths = np.linalg.norm(region.normals * product.scale, axis=1) + 1e-300
        state, depth = product.deepest(region.normals / lengths[:, None], region.offsets / lengths)
        if depth > TOLERANCE:
            return f"is inside unsafe[{index}]", state
    return None


def _too_fast(scenario: Scenario, product: _Product) -> Flaw | None:
    axes = scenario.dimension
    for axis, sign in itertools.product(range(axes), (1, -1)):
        state = product.extreme(sign * np.eye(2 * axes)[axes + axis])
        speed = abs(state[axes + axis]) + scenario.tracking_velocity[axis]
        if speed > scenario.velocity_limit[axis] * (1 + TOLERANCE):
            return "breaks the velocity limit", state
    return None


def _in_contact(scenario: Scenario, product: _Product) -> Flaw | None:
    """Checks the hull of every `p` and `p + v dt / 2`, which holds every arc within the set."""
    axes = scenario.dimension
    lookaheads = [np.kron([1, time], np.eye(axes)) for time in (0, scenario.dt / 2)]
    error = scenario.tracking_position
    summands = [np.array(list(itertools.product(*zip(-error, error, strict=True))))]
    for own, _, corners in product.factors:
        points = np.vstack([corners @ lookahead[:, own].T for lookahead in lookaheads])
        summands.append(_outermost(points))
    region = np.zeros((1, axes))
    for summand in summands:
        region = _outermost((region[:, None] + summand).reshape(-1, axes))
    contact = too_close(scenario, region, 2 * TOLERANCE * product.scale[:axes].max())
    if contact is None:
        return None
    what, where = contact
    near = [product.deepest(np.vstack([m, -m]), np.append(where, -where)) for m in lookaheads]
    return f"lets the robot touch {what}", max(near, key=lambda found: found[1])[0]


def _outermost(points: Array) -> Array:
    varying = points[:, np.ptp(points, axis=0) > 0]
    if varying.shape[1] >= 2:
        return np.asarray(points[ConvexHull(varying, qhull_options="QJ").vertices])
    return points[[varying.argmin(), varying.argmax()]] if varying.size else points[:1]
