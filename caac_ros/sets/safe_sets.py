"""A scenario's invariant sets."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.errors import CaacError
from caac_ros.polytope import Array, Polytope, frozen
from caac_ros.scenario import Problem, Scenario
from caac_ros.sets import artifact
from caac_ros.sets.subsystem import MARGIN

# The margin is shared out so that rounding never matters. A correction aims `AIM` inside the
# target; an input is accepted `ACCEPT` inside it; a state counts as inside up to `ON_EDGE` outside.
AIM = MARGIN / 2
ACCEPT = MARGIN / 4
ON_EDGE = MARGIN / 50


class SafeSets:
    """Polytopes of states, each robustly controlled invariant and clear of every obstacle.

    Rows are scaled so that their values are distances, in units of each state's half-range.
    """

    def __init__(
        self, scenario: Scenario | Problem, polytopes: Sequence[Polytope], method: str
    ) -> None:
        self.scenario, self.polytopes, self.method = scenario, tuple(polytopes), method
        low, high = scenario.state_box()
        self.scale = frozen((high - low) / 2)
        self._normals = np.vstack([polytope.normals for polytope in polytopes])
        self._offsets = np.concatenate([polytope.offsets for polytope in polytopes])
        self._starts = np.cumsum([0, *map(len, polytopes)])[:-1]

    def __len__(self) -> int:
        return len(self.polytopes)

    def contains(self, state: ArrayLike) -> bool:
        """Whether the filter can keep the system safe for ever from `state`."""
        point = np.asarray(state, dtype=float)
        if point.shape != self.scale.shape:
            raise CaacError(f"a state has {len(self.scale)} entries, not shape {point.shape}")
        return bool(np.isfinite(point).all() and self.distances(point).min() <= ON_EDGE)

    def distances(self, state: Array) -> Array:
        """For each set, how far `state` is beyond its furthest facet; negative inside."""
        return np.maximum.reduceat(self._normals @ state - self._offsets, self._starts)

    @cached_property
    def targets(self) -> tuple[Polytope, ...]:
        """Each set less the disturbance, `S ⊖ E W`: where the nominal successor must be."""
        reach = self.scenario.system.disturbance_reach
        return tuple(Polytope(s.normals, s.offsets - reach(s.normals)) for s in self.polytopes)

    @property
    def input_tolerance(self) -> float:
        """A change of input that is too small to move a successor from `AIM` to `ACCEPT`."""
        reach = np.linalg.norm(self.scenario.system.B / self.scale[:, None], 2) or 1.0
        return float((AIM - ACCEPT) / reach)

    def save(self, path: str | Path) -> None:
        """Write one `.npz` that holds the sets and their scenario."""
        artifact.write(path, self.scenario, self.polytopes, self.method)


def load_safe_sets(path: str | Path) -> SafeSets:
    """Read a file written by `SafeSets.save` or `caac compute`."""
    return SafeSets(*artifact.read(path))
