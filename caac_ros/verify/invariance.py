"""A convex set is invariant if each of its vertices has an input that keeps it inside."""

import daqp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import LinearSystem
from caac_ros.verify.vertices import few_vertices

_BATCH = 400
_SPARE = 1e-8
_MAGNIFY = 1e4  # Lifts the sets' margin well above the LP solver's tolerance.


class InputSearch:
    """Looks for inputs that keep states in a set. Solvers only propose; substitution decides."""

    def __init__(self, system: LinearSystem) -> None:
        self._system, self._extremes = system, few_vertices(system.U)
        self._centre = self._extremes.mean(axis=0)
        self._pushes = system.E @ few_vertices(system.W).T

    def escaping_state(self, normals: Array, offsets: Array, states: Array) -> Array | None:
        """One of `states` from which some disturbance leaves the set, whatever the input."""
        system = self._system
        effect, limits = normals @ system.B, offsets - (normals @ self._pushes).max(axis=1)
        most_effect = (effect @ self._extremes.T).max(axis=1)
        for batch in np.array_split(states, 1 + len(states) // _BATCH):
            room = limits - batch @ (normals @ system.A).T
            obvious = [(effect @ u <= room).all(axis=1) for u in (*self._extremes, self._centre)]
            doubtful = np.flatnonzero(~np.any(obvious, axis=0))
            for propose in (_nearest_inputs, _best_inputs):  # The quick one, then the sure one.
                if not len(doubtful):
                    break
                at_risk = room[doubtful] < most_effect + 1e-6
                inputs = self._within_limits(propose(system.U, effect, room[doubtful], at_risk))
                excess = (inputs @ effect.T - room[doubtful]).max(axis=1)
                worst, doubtful = doubtful[excess.argmax()], doubtful[~(excess <= 0)]
            if len(doubtful):
                return np.asarray(batch[worst])
        return None

    def _within_limits(self, inputs: Array) -> Array:
        U, centre = self._system.U, self._centre
        outward = (inputs - centre) @ U.normals.T / (U.offsets - U.normals @ centre)
        return np.asarray(centre + (inputs - centre) / np.maximum(outward.max(axis=1), 1)[:, None])


def _nearest_inputs(U: Polytope, effect: Array, room: Array, at_risk: Array) -> Array:
    """For each state, the least input that leaves a little room, if there is one."""
    rows, weight = np.vstack([effect, U.normals]), np.eye(U.dimension)
    limits = np.hstack([room - _SPARE, np.tile(U.offsets, (len(room), 1))])
    used = np.hstack([at_risk & effect.any(axis=1), np.ones((len(room), len(U)), dtype=bool)])
    none = np.zeros(U.dimension)
    solved = (
        daqp.solve(weight, none, rows[some], limit[some], primal_tol=1e-11)
        for some, limit in zip(used, limits, strict=True)
    )
    return np.array([u if flag == 1 else none for u, _, flag, _ in solved])


def _best_inputs(U: Polytope, effect: Array, room: Array, at_risk: Array) -> Array:
    """For each state, the input with the least excess, from one block-diagonal linear programme."""
    count, width = len(room), U.dimension + 1
    state, row = np.nonzero(at_risk)
    entries = np.column_stack([effect[row] * _MAGNIFY, -np.ones(len(row))])
    columns = state[:, None] * width + np.arange(width)
    stay = sparse.csr_matrix(
        (entries.ravel(), columns.ravel(), np.arange(len(row) + 1) * width),
        shape=(len(row), count * width),
    )
    admit = sparse.kron(sparse.eye(count), np.column_stack([U.normals, np.zeros(len(U))]))
    found = linprog(
        np.tile(np.eye(width)[-1], count),
        sparse.vstack([stay, admit]),
        np.concatenate([room[state, row] * _MAGNIFY, np.tile(U.offsets, count)]),
        bounds=([(None, None)] * U.dimension + [(-1e-6 * _MAGNIFY, None)]) * count,
        method="highs",
        options={"presolve": False, "primal_feasibility_tolerance": 1e-10},
    )
    if found.status != 0:
        raise SolverError(f"the search for inputs failed: {found.message}")
    return np.asarray(found.x.reshape(count, width)[:, :-1])
