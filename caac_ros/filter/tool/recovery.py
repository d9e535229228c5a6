"""What to do from a state outside the safe sets, where nothing is guaranteed."""

import numpy as np

from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.scenario import Scenario
from caac_ros.sets.routes import rest_map
from caac_ros.sets.safe_sets import SafeSets

_GENTLE = 0.25  # the share of the speed and acceleration limits used on the way back
_HORIZONS = (1, 2, 4, 8, 16, 32)


class Recovery:
    def __init__(self, sets: SafeSets) -> None:
        self._sets, self._scenario = sets, sets.scenario
        self._system = system = sets.scenario.system
        inset = 1e-9 * np.abs(system.U.normals @ system.U.vertices.T).max(axis=1)
        self._inputs = Polytope(system.U.normals, system.U.offsets - inset)
        self.idle_input = self._admissible(np.zeros(system.inputs))
        if isinstance(self._scenario, Scenario):
            self._rest = rest_map(sets)

    def braking_input(self, state: Array) -> Array:
        if isinstance(self._scenario, Scenario):
            return self._scenario.acceleration_to(state[self._scenario.dimension :], 0.0)
        return self.idle_input

    def input_for(self, state: Array) -> Array:
        """An input within `U` that leads back to the sets."""
        if isinstance(self._scenario, Scenario):
            return self._creep_back(self._scenario, state)
        return self._least_effort_return(state)

    def _creep_back(self, scenario: Scenario, state: Array) -> Array:
        """Brake as hard as it takes, then move slowly to the nearest place to rest."""
        position, velocity = np.split(state, 2)
        speed = _GENTLE * scenario.top_speed.min()
        brakes = _GENTLE * scenario.acceleration_limit.min()
        # Aiming a little inside gets there in finite time.
        home = self._rest.nearest(position, inset=0.1 * brakes * scenario.dt**2)
        if home is None or (distance := float(np.linalg.norm(home - position))) == 0:
            return self.braking_input(state)
        pace = min(speed, np.sqrt(brakes * distance), distance / (3 * scenario.dt))
        u = scenario.acceleration_to(velocity, (home - position) * pace / distance)
        too_fast = (u * velocity < 0) | (u == 0)
        return np.where(too_fast, u, np.clip(u, -brakes, brakes))

    def _least_effort_return(self, state: Array) -> Array:
        """The first of the smallest inputs that reach a set soon; failing that, the best try."""
        A, B = self._system.A, self._system.B
        targets = [self._sets.targets[i] for i in np.argsort(self._sets.distances(state))[:3]]
        for steps in _HORIZONS:
            powers = [np.linalg.matrix_power(A, k) for k in range(steps + 1)]
            effect = np.hstack([power @ B for power in reversed(powers[:-1])])
            limits = np.kron(np.eye(steps), self._inputs.normals)
            for target in targets:
                room = target.offsets - 1e-3 - target.normals @ powers[-1] @ state
                inputs = nearest_point(
                    np.zeros(effect.shape[1]),
                    np.vstack([target.normals @ effect, limits]),
                    np.append(room, np.tile(self._inputs.offsets, steps)),
                )
                if inputs is not None:
                    return self._admissible(inputs[: B.shape[1]])
        options = [self.idle_input, *map(self._admissible, self._system.U.vertices)]
        return min(options, key=lambda u: self._sets.distances(A @ state + B @ u).min()).copy()

    def _admissible(self, u: Array) -> Array:
        if self._system.U.contains(u):
            return u.copy()
        nearest = nearest_point(u, self._inputs.normals, self._inputs.offsets)
        return self._system.U.vertices.mean(axis=0) if nearest is None else nearest
