"""A grid that names the few sets near a state, so that a step's cost ignores the rest."""

import itertools

import numpy as np

from caac_ros.scenario import Scenario
from caac_ros.sets.safe_sets import ON_EDGE, SafeSets

_BUCKETS_PER_SET = 40
_MOST_BUCKETS = 20_000


class NearbySets:
    def __init__(self, sets: SafeSets) -> None:
        scenario = sets.scenario
        axes = scenario.dimension if isinstance(scenario, Scenario) else min(len(sets.scale), 3)
        low, high = scenario.state_box()
        count = int(np.ceil(min(_BUCKETS_PER_SET * len(sets), _MOST_BUCKETS) ** (1 / axes)))
        self._last = count - 1
        size = (high - low) / np.where(np.arange(len(low)) < axes, count, 1)
        self._axes = list(zip(low[:axes].tolist(), size[:axes].tolist(), strict=True))
        index = np.zeros((count**axes, len(low)))
        index[:, :axes] = list(itertools.product(range(count), repeat=axes))
        centres = low + (index + 0.5) * size
        found: list[list[tuple[float, int]]] = [[] for _ in centres]
        for number, polytope in enumerate(sets.polytopes):
            beyond = centres @ polytope.normals.T - polytope.offsets
            met = (beyond <= np.abs(polytope.normals) @ size / 2 + 2 * ON_EDGE).all(axis=1)
            for bucket, depth in zip(np.flatnonzero(met), beyond[met].max(axis=1), strict=True):
                found[bucket].append((depth, number))
        self._buckets = [[number for _, number in sorted(bucket)] for bucket in found]

    def __call__(self, state: list[float]) -> list[int]:
        """Every set that can hold `state`, and maybe some more; the likeliest first."""
        bucket, last = 0, self._last
        for value, (low, size) in zip(state, self._axes, strict=False):
            index = int((value - low) / size)
            bucket = bucket * (last + 1) + (0 if index < 0 else last if index > last else index)
        return self._buckets[bucket]
