"""The exact solver for any sets: the best of a few small QPs."""

from math import inf

import daqp
import numpy as np

from caac_ros.filter.tool.nearby import NearbySets
from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.scenario import LinearSystem, Scenario
from caac_ros.sets.safe_sets import AIM, ON_EDGE, SafeSets


class QpSolver:
    """Solves one QP per set that holds the state, skipping those that cannot be the best."""

    def __init__(self, sets: SafeSets) -> None:
        scenario, system = sets.scenario, sets.scenario.system
        self._nearby = NearbySets(sets)
        self._weight = np.array(system.Q_u)
        self._tolerance = sets.input_tolerance
        known: dict[bytes, int] = {}
        self._sets = [
            _SetRows(system, whole, target, self._tolerance, _row_names(sets, target, known))
            for whole, target in zip(sets.polytopes, sets.targets, strict=True)
        ]
        self._axis_limits: list[tuple[int, float, float, float, float]] = []
        if isinstance(scenario, Scenario) and np.count_nonzero(system.Q_u) == system.inputs:
            self._axis_limits = _axis_limits(scenario)

    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        relaxed = self._within_limits(state, user)
        point = np.array([*state, *relaxed, 1.0])
        candidates = []
        for index in self._nearby(state):
            rows = self._sets[index]
            values = rows.matrix.dot(point)
            outside, excess = np.maximum.reduceat(values, rows.parts).tolist()
            if outside <= 0:
                if excess <= 0:
                    return user if relaxed == user else relaxed
                candidates.append((excess, index, values))
        # Unknown is the change from `relaxed`, and cost is counted from there too. As `relaxed` is
        # the projection onto a convex set that holds every answer, `excess ** 2` bounds that cost.
        start = point[len(state) : -1]
        gradient = self._weight.dot(start - user)
        best, least = None, inf
        settled: list[set[int]] = []
        for excess, index, values in sorted(candidates, key=lambda candidate: candidate[0]):
            if excess * excess >= least:
                break
            rows = self._sets[index]
            # Cells share walls. A set with all the active rows of an earlier QP cannot beat it.
            if any(map(rows.name_set.issuperset, settled)):
                continue
            room = -values[rows.parts[1] :]
            change, _, flag, info = daqp.solve(
                self._weight, gradient, rows.effect, room - rows.tolerance, primal_tol=1e-11
            )
            if flag != 1 or not (rows.effect.dot(change) <= room).all():
                change = rows.mended(change if flag == 1 else np.zeros(len(start)), room)
            elif len(candidates) > 1:
                settled.append(set(rows.names[info["lam"] != 0].tolist()))
            if change is not None:
                cost = change.dot(self._weight.dot(change) + 2 * gradient)
                if cost < least:
                    best, least = start + change, cost
        return None if best is None else list(best.tolist())

    def _within_limits(self, state: list[float], user: list[float]) -> list[float]:
        """The nearest input within the speed and acceleration limits, which all sets share."""
        relaxed = list(user)
        for axis, (velocity, gain, least, most, limit) in enumerate(self._axis_limits):
            coast, u = gain * state[velocity], user[axis]
            if u > most - coast + self._tolerance:
                u = most - coast
            elif u < least - coast - self._tolerance:
                u = least - coast
            relaxed[axis] = limit if u > limit else -limit if u < -limit else u
        return relaxed


class _SetRows:
    """`matrix @ [x, u, 1] <= 0`: first that `x` is in the set, then that `u` is admissible in it.

    The second part is scaled to give distances in the `Q_u` norm.
    """

    def __init__(
        self,
        system: LinearSystem,
        whole: Polytope,
        target: Polytope,
        tolerance: float,
        names: list[int],
    ) -> None:
        self.names, self.name_set = np.array(names), set(names)
        U, reach = system.U, np.linalg.norm(target.normals @ system.B, axis=1)
        # The input's limits are accepted exactly and aimed at from just inside.
        spare = np.append(1e-10 * np.abs(U.normals @ U.vertices.T).max(axis=1), tolerance * reach)
        limits = np.append(U.offsets, target.offsets - AIM + spare[len(U) :])
        on_state = np.vstack([np.zeros((len(U), system.states)), target.normals @ system.A])
        on_input = np.vstack([U.normals, target.normals @ system.B])
        lengths = np.sqrt(np.einsum("ij,jk,ik->i", on_input, np.linalg.inv(system.Q_u), on_input))
        lengths = np.maximum(lengths, 1e-9 * lengths.max())[:, None]
        inside = [whole.normals, np.zeros((len(whole), system.inputs)), -whole.offsets - ON_EDGE]
        self.matrix: Array = np.vstack(
            [np.column_stack(inside), np.column_stack([on_state, on_input, -limits]) / lengths]
        )
        self.parts = np.array([0, len(whole)])
        self.effect = np.ascontiguousarray(on_input / lengths)
        self.tolerance = spare / lengths[:, 0]

    def mended(self, change: Array, room: Array) -> Array | None:
        """The admissible change nearest to one that rounding spoilt, as under a lopsided `Q_u`."""
        sizes = np.linalg.norm(self.effect, axis=1)
        sizes[sizes == 0] = 1.0
        found = nearest_point(change, self.effect / sizes[:, None], (room - self.tolerance) / sizes)
        return found if found is not None and (self.effect.dot(found) <= room).all() else None


def _row_names(sets: SafeSets, target: Polytope, known: dict[bytes, int]) -> list[int]:
    """A number for each row of `U` and of `target`, the same for the same row of another set."""
    rows = np.column_stack([target.normals * sets.scale, target.offsets]).round(11) + 0.0
    on_input = range(-len(sets.scenario.system.U), 0)
    return [*on_input, *(known.setdefault(row.tobytes(), len(known)) for row in rows)]


def _axis_limits(scenario: Scenario) -> list[tuple[int, float, float, float, float]]:
    axes, dt = scenario.dimension, scenario.dt
    low, high = (bound[axes:] for bound in scenario.disturbance)
    top, gain = scenario.top_speed * (1 - AIM), (1 - scenario.damping * dt) / dt
    bounds = np.column_stack([(-top - low) / dt, (top - high) / dt, scenario.acceleration_limit])
    return [(axes + i, gain, a, b, limit) for i, (a, b, limit) in enumerate(bounds.tolist())]
