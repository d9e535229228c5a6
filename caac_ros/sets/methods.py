"""The ways to compute one cell's invariant set, and the default's choice among them."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Problem, Scenario
from caac_ros.sets.braking import braking_rows
from caac_ros.sets.corners import THINNEST, find_corners
from caac_ros.sets.fixed_point import TooComplex, largest_invariant, looking_ahead
from caac_ros.sets.lifted import lifted_set
from caac_ros.sets.subsystem import Subsystem, decoupled_groups, restricted

METHODS = ("auto", "maximal", "lifted")
DEFAULT_LEVEL = 6
MAX_FACETS = 400  # of each independent part of a default set
_MAX_FACETS_ON_REQUEST = 10_000
_FACETS_PER_ROW = 4  # What a cell with very many faces may have instead.
_GOOD_VOLUME = 0.94
_GOOD_VOLUME_IN_A_CROWD = 0.8
# Braking curves as (pieces, share of the brakes): ever finer ones, then ever more cautious ones.
_FINER = ((3, 0.7), (6, 0.85), (6, 1.0), (12, 1.0), (48, 1.0))
_SAFER = ((3, 0.4), (1, 0.0))
_SLACKS = (0.0, 1e-5, 1e-4, 1e-3, 1e-2)

Guess = Callable[[int, float], Polytope]


class SetMaker:
    """Computes invariant sets for one scenario, part by independent part, each part once.

    `crowded` says that the cells are many, and so overlap enough to make up for smaller sets.
    `heartbeat` is called at every iteration.
    """

    def __init__(
        self,
        scenario: Scenario | Problem,
        method: str = "auto",
        level: int = DEFAULT_LEVEL,
        heartbeat: Callable[[], None] = lambda: None,
    ) -> None:
        if method not in METHODS:
            raise SolverError(f"unknown method '{method}'; use {', '.join(METHODS)}")
        if not 1 <= level <= 200:
            raise SolverError(f"the level must be from 1 to 200, not {level}")
        self.crowded = False
        self._scenario, self._method, self._level = scenario, method, level
        self._heartbeat = heartbeat
        low, high = scenario.state_box()
        self._scale, self._known = (high - low) / 2, dict[bytes, Polytope | None]()
        self._systems: dict[bytes, Subsystem] = {}
        self._roomy: dict[bytes, tuple[float, Polytope]] = {}

    def invariant_set(self, cell: Polytope, admissible: Polytope) -> Polytope | None:
        """An invariant subset of the cell's admissible states, or None if there is none."""
        system = self._scenario.system
        origin = np.zeros(system.states)
        if isinstance(self._scenario, Scenario):  # The tool moves alike everywhere.
            origin[: cell.dimension] = np.mean(cell.bounds(), axis=0)
        normals, offsets = [], []
        for states, inputs in decoupled_groups(system, admissible.normals):
            part = self._part(cell, admissible, states, inputs, origin[states])
            if part is None:
                return None
            normals.append(part.normals @ (np.eye(system.states) / self._scale)[states])
            offsets.append(part.offsets + normals[-1] @ origin)
        return Polytope(np.vstack(normals), np.concatenate(offsets))

    def _part(
        self,
        cell: Polytope,
        admissible: Polytope,
        states: list[int],
        inputs: list[int],
        origin: Array,
    ) -> Polytope | None:
        scenario, scale, name = self._scenario, self._scale[states], bytes(states)
        constraints = restricted(admissible, states).in_units(scale, origin)
        if name not in self._systems:
            self._systems[name] = Subsystem.of(
                scenario.system, states, inputs, self._scale, self._heartbeat
            )
        system, width = self._systems[name], None
        if self._method == "auto" and isinstance(scenario, Scenario) and len(states) == 2:
            width = float(np.ptp(cell.vertices[:, states[0]]) / scale[0])
            if name in self._roomy and width >= self._roomy[name][0]:
                return _stretched(*self._roomy[name], width)
        rows = np.column_stack([constraints.normals, constraints.offsets]).round(12) + 0.0
        key = name + np.unique(rows, axis=0).tobytes()
        if key in self._known:
            return self._known[key]

        def guess(pieces: int, share: float) -> Polytope:
            assert isinstance(scenario, Scenario)
            curves = braking_rows(scenario, cell, pieces, share)
            return constraints & restricted(curves, states).in_units(scale, origin)

        if self._method == "maximal":
            outer = looking_ahead(system, constraints)
            part = largest_invariant(system, outer, _MAX_FACETS_ON_REQUEST)
        elif self._method == "lifted":
            part = _lifted(system, constraints, self._level, _MAX_FACETS_ON_REQUEST)
        else:
            goal = _GOOD_VOLUME_IN_A_CROWD if self.crowded else _GOOD_VOLUME
            part = _automatic(
                system, constraints, guess if isinstance(scenario, Scenario) else None, goal
            )
        if width is not None and part is not None and (part.normals[:, 0] == 0).sum() == 2:
            self._roomy[name] = width, part
        self._known[key] = part
        return part


def _stretched(width: float, part: Polytope, wider: float) -> Polytope:
    """One axis's set for a wider cell. It reaches top speed both ways, so only its ends move."""
    return Polytope(part.normals, part.offsets + np.abs(part.normals[:, 0]) * (wider - width) / 2)


def _lifted(system: Subsystem, constraints: Polytope, level: int, facets: int) -> Polytope | None:
    projected = lifted_set(system, constraints, level, facets)
    # The projection is numerical, so it is put to the same test as every other set.
    return None if projected is None else largest_invariant(system, projected & constraints, facets)


def _automatic(
    system: Subsystem, constraints: Polytope, guess: Guess | None, goal: float
) -> Polytope | None:
    most = max(MAX_FACETS, _FACETS_PER_ROW * len(constraints))
    outer = looking_ahead(system, constraints)
    if outer.largest_ball()[1] < THINNEST:
        return None
    if len(system.A) <= 2:
        with suppress(TooComplex):
            return largest_invariant(system, outer, most)
    if guess is not None:
        found = _from_braking_curves(system, guess, outer, goal, most)
        if found is not None:
            return found
    for slack in _SLACKS:
        with suppress(TooComplex):
            return largest_invariant(system, outer if slack == 0 else constraints, most, slack)
    for level in (DEFAULT_LEVEL, 2, 1):
        with suppress(SolverError):
            return _lifted(system, constraints, level, most)
    raise SolverError(
        f"no set with at most {most} facets could be shown invariant; "
        "try the maximal method, or a longer dt"
    )


def _from_braking_curves(
    system: Subsystem, guess: Guess, outer: Polytope, goal: float, most: int
) -> Polytope | None:
    """Refine until the set nearly fills `outer`, which holds the maximal one, or is too big."""
    best = None
    with suppress(TooComplex):
        for pieces, share in _FINER:
            found = largest_invariant(system, guess(pieces, share), most)
            if found is not None:
                best = found
                if _volume_share(found, outer) >= goal:
                    break
    for pieces, share in _SAFER:
        if best is None:
            with suppress(TooComplex):
                best = largest_invariant(system, guess(pieces, share), most)
    return best


def _volume_share(inner: Polytope, outer: Polytope) -> float:
    """An estimate from the lengths of rays, cast from a point inside both."""
    corners = find_corners(inner)
    if corners is None:
        return 0.0
    centre = corners.points.mean(axis=0)
    _, spread, axes = np.linalg.svd(corners.points - centre, full_matrices=False)
    rays = np.random.default_rng(0).normal(size=(1000, len(centre)))
    rays = (rays / np.linalg.norm(rays, axis=1)[:, None] * spread) @ axes

    def volume(polytope: Polytope) -> float:
        nearness = rays @ polytope.normals.T / (polytope.offsets - polytope.normals @ centre)
        return float((nearness.max(axis=1) ** -float(len(centre))).sum())

    return volume(inner) / volume(outer)
