"""The admissible input that is closest to the user's."""

from math import hypot, isfinite
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.errors import CaacError, SolverError
from caac_ros.filter.result import FilterResult
from caac_ros.filter.tool.axis_solver import AxisSolver
from caac_ros.filter.tool.qp_solver import QpSolver
from caac_ros.filter.tool.recovery import Recovery
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.loader import linear
from caac_ros.sets.safe_sets import SafeSets

SOLVERS = ("exact", "gurobi", "gurobi-per-face")


class Solver(Protocol):
    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        """`user` itself if it is admissible, else the nearest input that is, else None."""


class SafetyFilter:
    """Minimises `(u - user)' Q_u (u - user)` over the inputs in `U` that keep the state safe.

    An input is admissible if some set holds the state, and its successor under every disturbance.
    `solver` is "exact"; "gurobi", the big-M MIQP over the same sets; or "gurobi-per-face", the
    paper's one set per obstacle face, which is for comparison and lacks the guarantee.
    """

    def __init__(self, sets: SafeSets, solver: str = "exact") -> None:
        if isinstance(sets, ArmScenario):
            linear(sets)  # It refuses, and names ArmFilter.
        self.sets = sets
        system = sets.scenario.system
        self._shapes = ((system.states,), (system.inputs,))
        made = _make_solver(sets, solver)
        self._solve = made.solve
        self._in_place = made.in_place if isinstance(made, AxisSolver) else None
        self._recovery = Recovery(sets)
        # Beyond these sizes, arithmetic would lose the digits that the margin needs.
        self._wildest_input = 1e4 * float(np.abs(system.U.vertices).max())
        self._wildest_state = 1e12 * float(np.abs(sets.scenario.state_box()).max())

    def step(self, state: ArrayLike, user_acceleration: ArrayLike) -> FilterResult:
        """Filter one input. Only arguments of the wrong shape raise an error.

        A non-finite input is taken as a request to brake. From a state outside the sets the result
        brakes and steers back; from a non-finite one it is the smallest input there is.
        """
        try:
            x, u = np.array(state, float), np.array(user_acceleration, float)
        except (TypeError, ValueError) as error:
            raise CaacError(f"the state and the input must be numbers ({error})") from None
        if (x.shape, u.shape) != self._shapes:
            raise CaacError(
                f"the state and the input need the shapes {self._shapes}, not {x.shape, u.shape}"
            )
        if self._in_place is not None and (outcome := self._in_place(x, u)):
            return FilterResult(u, "passed" if outcome == 1 else "corrected")
        values, user = x.tolist(), u.tolist()
        if not hypot(*values) < self._wildest_state:
            return FilterResult(self._recovery.idle_input.copy(), "recovering")
        wanted = user if hypot(*user) < self._wildest_input else self._tamed(x, u)
        answer = self._solve(values, wanted)
        if answer is user:
            return FilterResult(u, "passed")
        if answer is None:
            return FilterResult(self._recovery.input_for(x), "recovering")
        return FilterResult(np.array(answer), "corrected")

    def _tamed(self, state: Array, user: Array) -> list[float]:
        largest = float(np.abs(user).max())
        if isfinite(largest):
            return list((user * (self._wildest_input / largest)).tolist())
        return list(self._recovery.braking_input(state).tolist())


def _make_solver(sets: SafeSets, name: str) -> Solver:
    if name not in SOLVERS:
        raise SolverError(f"unknown solver '{name}'; use {', '.join(SOLVERS)}")
    if name == "exact":
        return AxisSolver(sets) if AxisSolver.fits(sets) else QpSolver(sets)
    from caac_ros.filter.tool.gurobi_solvers import CellSolver, PerFaceSolver

    return CellSolver(sets) if name == "gurobi" else PerFaceSolver(sets)
