"""The ways to compute one cell's invariant set, and the default's choice among them."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from caac_ros.errors import SolverError
from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, Scenario
from caac_ros.sets.braking import braking_rows
from caac_ros.sets.corners import find_corners
from caac_ros.sets.fixed_point import TooComplex, largest_invariant, looking_ahead
from caac_ros.sets.lifted import lifted_set
from caac_ros.sets.subsystem import Subsystem, decoupled_groups, restricted

METHODS = ("auto", "maximal", "lifted")
DEFAULT_LEVEL = 6
MAX_FACETS = 400  # of each independent part of a default set
_MAX_FACETS_ON_REQUEST = 10_000
_GOOD_VOLUME = 0.94
# Braking curves as (pieces, share of the brakes): ever finer ones, then ever more cautious ones.
_FINER = ((3, 0.7), (6, 0.85), (6, 1.0), (12, 1.0), (48, 1.0))
_SAFER = ((3, 0.4), (1, 0.0))
_SLACKS = (0.0, 1e-5, 1e-4, 1e-3, 1e-2)

Guess = Callable[[int, float], Polytope]


class SetMaker:
    """Computes invariant sets for one scenario, part by independent part, each part once."""

    def __init__(
        self, scenario: Scenario | Problem, method: str = "auto", level: int = DEFAULT_LEVEL
    ) -> None:
        if method not in METHODS:
            raise SolverError(f"unknown method '{method}'; use {', '.join(METHODS)}")
        if not 1 <= level <= 200:
            raise SolverError(f"the level must be from 1 to 200, not {level}")
        self._scenario, self._method, self._level = scenario, method, level
        low, high = scenario.state_box()
        self._scale, self._known = (high - low) / 2, dict[bytes, Polytope | None]()

    def invariant_set(self, cell: Polytope, admissible: Polytope) -> Polytope | None:
        """An invariant subset of the cell's admissible states, or None if there is none."""
        system = self._scenario.system
        normals, offsets = [], []
        for states, inputs in decoupled_groups(system, admissible.normals):
            part = self._part(cell, admissible, states, inputs)
            if part is None:
                return None
            normals.append(part.normals @ (np.eye(system.states) / self._scale)[states])
            offsets.append(part.offsets)
        return Polytope(np.vstack(normals), np.concatenate(offsets))

    def _part(
        self, cell: Polytope, admissible: Polytope, states: list[int], inputs: list[int]
    ) -> Polytope | None:
        scenario, scale = self._scenario, self._scale[states]
        constraints = restricted(admissible, states).in_units(scale)
        rows = np.column_stack([constraints.normals, constraints.offsets]).round(12) + 0.0
        key = bytes(states) + np.unique(rows, axis=0).tobytes()
        if key in self._known:
            return self._known[key]
        system = Subsystem.of(scenario.system, states, inputs, self._scale)

        def guess(pieces: int, share: float) -> Polytope:
            assert isinstance(scenario, Scenario)
            curves = braking_rows(scenario, cell, pieces, share)
            return constraints & restricted(curves, states).in_units(scale)

        if self._method == "maximal":
            outer = looking_ahead(system, constraints)
            part = largest_invariant(system, outer, _MAX_FACETS_ON_REQUEST)
        elif self._method == "lifted":
            part = _lifted(system, constraints, self._level, _MAX_FACETS_ON_REQUEST)
        else:
            part = _automatic(
                system, constraints, guess if isinstance(scenario, Scenario) else None
            )
        self._known[key] = part
        return part


def _lifted(system: Subsystem, constraints: Polytope, level: int, facets: int) -> Polytope | None:
    projected = lifted_set(system, constraints, level, facets)
    # The projection is numerical, so it is put to the same test as every other set.
    return None if projected is None else largest_invariant(system, projected & constraints, facets)


def _automatic(system: Subsystem, constraints: Polytope, guess: Guess | None) -> Polytope | None:
    outer = looking_ahead(system, constraints)
    if find_corners(outer) is None:
        return None
    if len(system.A) <= 2:
        with suppress(TooComplex):
            return largest_invariant(system, outer, MAX_FACETS)
    if guess is not None and (found := _from_braking_curves(system, guess, outer)) is not None:
        return found
    for slack in _SLACKS:
        with suppress(TooComplex):
            return largest_invariant(
                system, outer if slack == 0 else constraints, MAX_FACETS, slack
            )
    for level in (DEFAULT_LEVEL, 2, 1):
        with suppress(SolverError):
            return _lifted(system, constraints, level, MAX_FACETS)
    raise SolverError(
        f"no set with at most {MAX_FACETS} facets could be shown invariant; "
        "try the maximal method, or a longer dt"
    )


def _from_braking_curves(system: Subsystem, guess: Guess, outer: Polytope) -> Polytope | None:
    """Refine until the set nearly fills `outer`, which holds the maximal one, or is too big."""
    best = None
    with suppress(TooComplex):
        for pieces, share in _FINER:
            found = largest_invariant(system, guess(pieces, share), MAX_FACETS)
            if found is not None:
                best = found
                if _volume_share(found, outer) >= _GOOD_VOLUME:
                    break
    for pieces, share in _SAFER:
        if best is None:
            with suppress(TooComplex):
                best = largest_invariant(system, guess(pieces, share), MAX_FACETS)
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
