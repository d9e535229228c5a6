"""The two formulations that run on the big-M model."""

import logging

import numpy as np

from caac_ros.errors import SolverError
from caac_ros.filter.tool.big_m import BigMModel
from caac_ros.polytope import Polytope
from caac_ros.sets.cells import free_cells
from caac_ros.sets.free_space import admissible_states, free_space
from caac_ros.sets.methods import SetMaker
from caac_ros.sets.safe_sets import ON_EDGE, SafeSets


class CellSolver:
    """One binary per cell: the same problem as the default solver's."""

    def __init__(self, sets: SafeSets) -> None:
        self._sets, self._model = sets, BigMModel(sets, [sets.targets])

    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        x, u = np.array(state), np.array(user)
        holding = self._sets.distances(x) <= ON_EDGE
        if not holding.any():
            return None
        if self._model.admits(x, u, holding):
            return user
        answer = self._model.solve(x, u, holding)
        return None if answer is None else list(answer.tolist())


class PerFaceSolver:
    """The paper's formulation: a set per obstacle face, intersected across obstacles.

    An intersection of invariant sets need not be invariant, and only the samples are constrained.
    So this can become infeasible, and can cut corners.
    """

    def __init__(self, sets: SafeSets) -> None:
        logging.getLogger(__name__).warning("the per-face formulation lacks the safety guarantee")
        scenario = sets.scenario
        workspace, obstacles = free_space(scenario)
        choices = [[workspace]] + [
            [workspace & Polytope(-o.normals[[i]], -o.offsets[[i]]) for i in range(len(o))]
            for o in obstacles
        ]
        maker, groups = SetMaker(scenario, "maximal"), []
        for regions in choices:
            cells = [cell for region in regions for cell in free_cells(region, [])]
            found = [maker.invariant_set(c, admissible_states(scenario, c, False)) for c in cells]
            group = [polytope for polytope in found if polytope is not None]
            if not group:
                raise SolverError("the per-face formulation finds no set beside some obstacle")
            groups.append(SafeSets(scenario, group, "maximal").targets)
        self._model = BigMModel(sets, groups)

    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        x, u = np.array(state), np.array(user)
        answer = self._model.solve(x, u)  # At every step, as in the paper.
        if answer is None:
            return None
        unchanged = np.abs(answer - u).max() < 1e-6 and self._model.admits(x, u)
        return user if unchanged else list(answer.tolist())
