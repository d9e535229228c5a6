"""The safe stop that follows each of the tool's steps."""

from functools import partial

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario.loader import geometric
from caac_ros.sets.safe_sets import ACCEPT, ON_EDGE


class Planner:
    """Follows a filtered input with full braking, every step of which must be admissible.

    The steps are checked in one compiled loop. Only one that fails goes through the filter.
    """

    def __init__(self, safety_filter: SafetyFilter) -> None:
        from caac_ros.filter.tool.kernels import brake  # Numba is slow to import.

        self._filter, sets = safety_filter, safety_filter.sets
        self._scenario = scenario = geometric(sets.scenario)
        axes, dt = scenario.dimension, scenario.dt
        self._longest = int(4 * (scenario.top_speed / scenario.acceleration_limit).max() / dt) + 24
        starts = np.cumsum([0, *map(len, sets.polytopes)])
        rows, model = np.zeros((starts[-1], 8)), np.zeros(6)
        rows[:, [*range(axes), *range(3, 3 + axes)]] = np.vstack([s.normals for s in sets.targets])
        rows[:, 6] = np.concatenate([s.offsets for s in sets.polytopes]) + ON_EDGE
        rows[:, 7] = np.concatenate([s.offsets for s in sets.targets]) - ACCEPT
        model[:3] = dt, 1 - scenario.damping * dt, 1e-12 * scenario.top_speed.min()
        model[3 : 3 + axes] = scenario.acceleration_limit
        self._brake = partial(brake, rows, starts, model)

    def plan(self, start: float, state: Array, u: Array, height: float) -> Plan | None:
        """Apply `u`, then stop. None if no safe stop was found, so that `u` must not be used."""
        axes, table = self._scenario.dimension, np.zeros((3, self._longest, 3))
        table[0, 0, 2] = height
        table[0, 0, :axes], table[1, 0, :axes], table[2, 0, :axes] = state[:axes], state[axes:], u
        last = self._brake(table, 0)
        while last < 0:
            result = self._filter.step(table[:2, -last, :axes].ravel(), table[2, -last, :axes])
            if result.status == "recovering":
                return None
            table[2, -last, :axes] = result.u
            last = self._brake(table, -last)
        return Plan(start, self._scenario.dt, *table[:, : last + 1].copy()) if last else None
