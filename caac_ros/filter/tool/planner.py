"""The safe stop that follows each of the tool's steps."""

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario.loader import geometric


class Planner:
    """Follows a filtered input with braking that is itself filtered."""

    def __init__(self, safety_filter: SafetyFilter) -> None:
        self._filter = safety_filter
        self._scenario = scenario = geometric(safety_filter.sets.scenario)
        braking_steps = (scenario.top_speed / scenario.acceleration_limit).max() / scenario.dt
        self._longest = int(4 * braking_steps) + 20
        self._at_rest = 1e-12 * scenario.top_speed.min()

    def plan(self, start: float, state: Array, u: Array, height: float) -> Plan | None:
        """Apply `u`, then stop. None if no safe stop was found, so that `u` must not be used."""
        scenario, axes = self._scenario, self._scenario.dimension
        states, inputs = [state], [u]
        while True:
            state = scenario.system.advance(state, u)
            states.append(state)
            if np.abs(state[axes:]).max() <= self._at_rest:
                break
            result = self._filter.step(state, scenario.acceleration_to(state[axes:], 0.0))
            if result.status == "recovering" or len(inputs) > self._longest:
                return None
            inputs.append(u := result.u)
        state[axes:] = 0.0  # Trajectory controllers insist on exact zeros.
        if not self._filter.sets.contains(state):
            return None
        table, rows = np.zeros((3, len(states), 3)), np.array(states)
        table[0, :, 2] = height
        table[0, :, :axes], table[1, :, :axes] = rows[:, :axes], rows[:, axes:]
        table[2, :-1, :axes] = inputs
        return Plan(start, scenario.dt, *table)
