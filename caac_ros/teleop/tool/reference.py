"""A tool point's plans, and where in the safe sets they may restart."""

import math

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario.loader import geometric
from caac_ros.sets.routes import RestMap, rest_map
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.teleop.reference import MOVED_BY_HAND, Reference, tracking_bound
from caac_ros.teleop.state_watch import Measurement

_HEIGHT_TOLERANCE = 0.005
_FURTHEST_ANCHOR = 0.9  # of the bound


class ToolReference(Reference):
    """`error` is the tool's measured less its planned position."""

    too_far = "the arm is further than tracking_error from the plan"

    def __init__(self, sets: SafeSets, working_height: float | None) -> None:
        self._scenario = geometric(sets.scenario)
        super().__init__(self._scenario.dt, tracking_bound(self._scenario))
        self._rest, self._working_height, self._height = rest_map(sets), working_height, np.nan

    def move_to(self, rest: RestMap) -> None:
        """From now on, restart in other sets."""
        self._rest = rest

    def nudge(self) -> Array:
        """A move toward the measurement that the sets allow for, as one step's disturbance."""
        axes = self._scenario.dimension
        low, high = self._scenario.disturbance
        # Half the error, since the measurement is older than the previous nudge.
        return np.asarray(np.clip(np.append(self.error[:axes] / 2, np.zeros(axes)), low, high))

    def anchor(self, measurement: Measurement) -> list[str]:
        self.forget()
        axes, position = self._scenario.dimension, measurement.position.copy()
        problems = []
        home = self._rest.nearest(position[:axes])
        if home is None:
            problems.append("the tool is outside the safe set")
        elif np.linalg.norm((home - position[:axes]) / self._bound[:axes]) > _FURTHEST_ANCHOR:
            where = ", ".join(f"{value:.3f}" for value in home)
            problems.append(f"the tool is outside the safe set; the nearest safe place is {where}")
        if axes == 2 and home is not None:
            at_commanded_height = np.append(home, self._height)
            if self._share(at_commanded_height - position) < _FURTHEST_ANCHOR:
                position[2] = self._height
        height = self._working_height
        if axes == 2 and height is not None and abs(position[2] - height) > _HEIGHT_TOLERANCE:
            problems.append(
                f"the tool is at z = {position[2]:.3f}, not the working height {height}"
            )
        if home is not None and not problems:
            position[:axes] = home
            self._restart(measurement, position)
            self._height = position[2]
        return problems

    def _share(self, error: Array) -> float:
        return math.hypot(*(error / self._bound).tolist())

    def _weigh(self, planned: Array, measured: Array) -> tuple[Array, float]:
        return (error := measured - planned), self._share(error)

    def _was_moved(self) -> bool:
        return min(self.strain, self._share(self._offset - self._resting_offset)) > MOVED_BY_HAND
