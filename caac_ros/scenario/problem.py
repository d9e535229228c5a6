"""The paper's general problem: a linear system, a polytope to stay in, and polytopes to avoid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array, Polytope, frozen


class LinearSystem:
    """`x+ = A x + B u + E w`, with `u` in `U`, `w` in `W`, and corrections weighed by `Q_u`."""

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        U: Polytope,
        E: ArrayLike | None = None,
        W: Polytope | None = None,
        Q_u: ArrayLike | None = None,
    ) -> None:
        self.A = _matrix("A", A)
        self.states = len(self.A)
        if self.A.shape[1] != self.states:
            raise ScenarioError("A: must be square")
        self.B = _matrix("B", B, self.states)
        self.inputs = int(self.B.shape[1])
        self.U = _bounded("U", U, self.inputs)
        if E is not None and W is None:
            raise ScenarioError("W: missing; E needs the set that its disturbance comes from")
        self.E = _matrix("E", np.eye(self.states) if E is None else E, self.states)
        nothing = Polytope.box(np.zeros(self.states), np.zeros(self.states))
        self.W = _bounded("W", nothing if W is None else W, self.E.shape[1], may_be_flat=True)
        self.Q_u = _matrix("Q_u", np.eye(self.inputs) if Q_u is None else Q_u, self.inputs)
        symmetric = self.Q_u.shape[1] == self.inputs and np.allclose(self.Q_u, self.Q_u.T)
        if not symmetric or np.linalg.eigvalsh(self.Q_u)[0] <= 0:
            raise ScenarioError("Q_u: must be symmetric and positive definite")

    def advance(self, state: ArrayLike, u: ArrayLike) -> Array:
        """The next state, without disturbance."""
        return np.asarray(self.A @ np.asarray(state) + self.B @ np.asarray(u))

    def disturbance_reach(self, directions: Array) -> Array:
        """How far `E w` can push the state along each row of `directions`."""
        return self.W.support(directions @ self.E)


class Problem:
    """Keep `x+ = A x + B u + E w` inside `P` and outside every polytope in `unsafe`.

    `P`, `U` and `W` are bounded; an unsafe polytope need not be. `E` and `Q_u` default to the
    identity. `dt` only labels time in logs and plots, and `start` is where simulations begin.
    """

    def __init__(
        self,
        *,
        A: ArrayLike,
        B: ArrayLike,
        P: Polytope,
        U: Polytope,
        E: ArrayLike | None = None,
        W: Polytope | None = None,
        unsafe: Sequence[Polytope] = (),
        Q_u: ArrayLike | None = None,
        start: ArrayLike | None = None,
        dt: float = 1.0,
        name: str = "problem",
    ) -> None:
        self.name, self.dt, self.source = name, float(dt), name
        self.warnings: tuple[str, ...] = ()
        if not 0 < self.dt < np.inf:
            raise ScenarioError("dt: must be greater than zero")
        self.system = LinearSystem(A, B, U, E, W, Q_u)
        self.P = _bounded("P", P, self.system.states)
        self.unsafe = tuple(unsafe)
        self.start = None if start is None else _matrix("start", start, self.system.states).ravel()
        if self.start is not None and not self.P.contains(self.start):
            raise ScenarioError("start: outside P; move it inside")
        for index, region in enumerate(self.unsafe):
            _check_dimension(f"unsafe[{index}]", region, self.system.states)
            if self.start is not None and region.contains(self.start, -1e-12):
                raise ScenarioError(f"start: inside unsafe[{index}]; move it out")

    def state_box(self) -> tuple[Array, Array]:
        """The corners of a box that holds every admissible state."""
        return self.P.bounds()

    def to_dict(self) -> dict[str, Any]:
        system = self.system
        return {
            "name": self.name,
            "dt": self.dt,
            **{key: getattr(system, key).tolist() for key in ("A", "B", "E", "Q_u")},
            "P": self.P.to_dict(),
            "U": system.U.to_dict(),
            "W": system.W.to_dict(),
            "unsafe": [region.to_dict() for region in self.unsafe],
            "start": None if self.start is None else self.start.tolist(),
        }


def _matrix(key: str, values: ArrayLike, rows: int | None = None) -> Array:
    try:
        matrix = frozen(values)
    except (TypeError, ValueError):
        raise ScenarioError(f"{key}: must be a matrix of numbers") from None
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ScenarioError(f"{key}: must be a matrix of finite numbers")
    if rows not in (None, len(matrix)):
        raise ScenarioError(f"{key}: must have {rows} rows, not {len(matrix)}")
    return matrix


def _check_dimension(key: str, region: Polytope, dimension: int) -> None:
    if not isinstance(region, Polytope) or region.dimension != dimension:
        raise ScenarioError(f"{key}: must be a polytope with {dimension} coordinates")


def _bounded(key: str, region: Polytope, dimension: int, may_be_flat: bool = False) -> Polytope:
    _check_dimension(key, region, dimension)
    try:
        corners = region.vertices
    except ScenarioError as error:
        raise ScenarioError(f"{key}: {error}") from None
    if not len(corners):
        raise ScenarioError(f"{key}: is empty; check the signs of its rows")
    if not may_be_flat and np.linalg.matrix_rank(corners - corners[0]) < dimension:
        raise ScenarioError(f"{key}: is flat; give it some width in every direction")
    return region
