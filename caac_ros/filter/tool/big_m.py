"""The paper's sparse big-M MIQP, as a persistent one-thread Gurobi model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from caac_ros.errors import CaacError, SolverError, require
from caac_ros.polytope import Array, Polytope
from caac_ros.sets.safe_sets import ACCEPT, AIM, SafeSets

_MAGNIFY = 1e3  # Gurobi's tolerances are absolute; this puts them far below the sets' margin.


class BigMModel:
    """Minimal correction with the successor in at least one polytope of every group.

    The variables are the paper's `z = [x_k, x_k+1, u, p]`, where `p = 1` relaxes a polytope.
    """

    def __init__(self, sets: SafeSets, groups: Sequence[Sequence[Polytope]]) -> None:
        try:
            self._gurobi = require("gurobipy", "gurobi")
        except CaacError as error:
            raise SolverError(f"Gurobi is missing: {error}") from None
        self._system, self._scale = sets.scenario.system, sets.scale
        self._groups = [SafeSets(sets.scenario, group, sets.method) for group in groups]
        try:
            self._build(*_disjunctions(sets, groups))
            self._model.optimize()  # A licence's size limit shows only now.
        except self._gurobi.GurobiError as error:
            too_small = error.errno == self._gurobi.GRB.Error.SIZE_LIMIT_EXCEEDED
            problem = "is too small for this scenario" if too_small else "cannot be used"
            raise SolverError(
                f"Gurobi's licence {problem} ({error}); the default solver needs none"
            ) from None

    def _build(self, on_successor: Array, on_binaries: Any, limits: Array) -> None:
        system, scale, infinite = self._system, self._scale, self._gurobi.GRB.INFINITY
        n, m, binaries = system.states, system.inputs, on_binaries.shape[1]
        options = {"Threads": 1, "MIPGap": 0, "MIPGapAbs": 1e-12, "IntFeasTol": 1e-9}
        environment = self._gurobi.Env(params={"OutputFlag": 0, "FeasibilityTol": 1e-9, **options})
        self._model = model = self._gurobi.Model(env=environment)
        z = model.addMVar(
            2 * n + m + binaries,
            lb=[-infinite] * (2 * n + m) + [0] * binaries,
            vtype=["C"] * (2 * n + m) + ["B"] * binaries,
        )
        sizes = [len(group) for group in self._groups]
        A, B = system.A * scale / scale[:, None], system.B / scale[:, None]
        equalities = sparse.bmat(
            [
                [-sparse.eye(n), None, None, None],
                [sparse.csr_matrix(A), -sparse.eye(n), B, None],
                [None, None, None, np.repeat(np.eye(len(sizes)), sizes, axis=1)],
            ]
        )
        inequalities = sparse.bmat(
            [
                [sparse.csr_matrix((len(limits), n)), on_successor * scale, None, on_binaries],
                [None, None, sparse.csr_matrix(system.U.normals), None],
            ]
        )
        fixed = np.append(np.zeros(2 * n), np.array(sizes) - 1)
        self._initial = model.addMConstr(equalities.tocsr(), z, "=", fixed).tolist()[:n]
        spare = 1e-10 * np.abs(system.U.normals @ system.U.vertices.T).max(axis=1)
        bounds = np.append(limits, system.U.offsets - spare)
        model.addMConstr(inequalities.tocsr() * _MAGNIFY, z, "<", bounds * _MAGNIFY)
        u = z[2 * n : 2 * n + m]
        model.setMObjective(np.array(system.Q_u) / 2, None, 0.0, u, u)
        self._inputs, self._binaries = u.tolist(), z.tolist()[2 * n + m :]

    def admits(self, state: Array, u: Array, allowed: Array | None = None) -> bool:
        """Check an input by substitution, since big-M constraints leak."""
        successor = self._system.advance(state, u)
        met = (group.distances(successor) <= -ACCEPT for group in self._groups)
        return self._system.U.contains(u) and all(
            (row if allowed is None else row & allowed).any() for row in met
        )

    def solve(self, state: Array, user: Array, allowed: Array | None = None) -> Array | None:
        """The checked optimum, if there is one. `allowed` says which polytopes may be chosen."""
        model = self._model
        try:
            model.setAttr("RHS", self._initial, (-state / self._scale).tolist())
            model.setAttr("Obj", self._inputs, (-self._system.Q_u @ user).tolist())
            if allowed is not None:
                model.setAttr("LB", self._binaries, (1.0 - allowed).tolist())
            for presolve in (-1, 0):  # Presolve is faster, but can leak past the tolerances.
                model.setParam("Presolve", presolve)
                model.optimize()
                if model.SolCount:
                    u = np.array(model.getAttr("X", self._inputs))
                    if self.admits(state, u, allowed):
                        return u
                model.reset()
        except self._gurobi.GurobiError:  # A lost licence must not raise in the control loop.
            pass
        return None


def _disjunctions(sets: SafeSets, groups: Sequence[Sequence[Polytope]]) -> tuple[Array, Any, Array]:
    """The rows `C x_k+1 - M L p <= c`, each with the least `M` that frees it over the state box.

    Exactly one polytope of a group is active, so a row that several share is written once, and one
    that all share needs no binary. Gurobi's free licence counts rows.
    """
    low, high = sets.scenario.state_box()
    rows: dict[tuple[bytes, tuple[int, ...]], Array] = {}
    first = 0
    for group in groups:
        owners: dict[bytes, tuple[Array, list[int]]] = {}
        for binary, polytope in enumerate(group, start=first):
            for row in np.column_stack([polytope.normals, polytope.offsets - AIM]):
                key = (row * np.append(sets.scale, 1)).round(10) + 0.0
                owners.setdefault(key.tobytes(), (row, []))[1].append(binary)
        for name, (row, binaries) in owners.items():
            if (name, ()) not in rows:
                rows[name, () if len(binaries) == len(group) else tuple(binaries)] = row
        first += len(group)
    table = np.array(list(rows.values()))
    normals, limits = table[:, :-1], table[:, -1].copy()
    big_m = np.maximum(np.maximum(normals * low, normals * high).sum(axis=1) - limits, 0)
    relaxers = sparse.lil_matrix((len(rows), first))
    for index, (_, shared_by) in enumerate(rows):
        if shared_by:
            relaxers[index, list(shared_by)] = -big_m[index]
            limits[index] -= big_m[index] * (len(shared_by) - 1)
    return normals, relaxers, limits
