"""A convex set is invariant if each of its vertices has an input that keeps it inside."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import LinearSystem
from caac_ros.verify.vertices import few_vertices

_BATCH = 400
_MAGNIFY = 1e4  # Lifts the sets' margin well above the LP solver's tolerance.


def escaping_state(
    system: LinearSystem, normals: Array, offsets: Array, states: Array
) -> Array | None:
    """One of `states` from which some disturbance leaves the set, whatever the input."""
    effect, extremes = normals @ system.B, few_vertices(system.U)
    limits = offsets - (normals @ system.E @ few_vertices(system.W).T).max(axis=1)
    most_effect, centre = (effect @ extremes.T).max(axis=1), extremes.mean(axis=0)
    for batch in np.array_split(states, 1 + len(states) // _BATCH):
        room = limits - batch @ (normals @ system.A).T
        obvious = [(effect @ u <= room).all(axis=1) for u in (*extremes, centre)]
        doubtful = ~np.any(obvious, axis=0)
        if not doubtful.any():
            continue
        room = room[doubtful]
        inputs = _best_inputs(system.U, effect, room, at_risk=room < most_effect + 1e-6)
        # The solver only proposes: each input is drawn into U, then checked against every row.
        outward = (
            (inputs - centre) @ system.U.normals.T / (system.U.offsets - system.U.normals @ centre)
        )
        inputs = centre + (inputs - centre) / np.maximum(outward.max(axis=1), 1)[:, None]
        excess = (inputs @ effect.T - room).max(axis=1)
        if excess.max() > 0:
            return np.asarray(batch[doubtful][excess.argmax()])
    return None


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
