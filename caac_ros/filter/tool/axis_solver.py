"""The closed form for box-shaped cells, where each axis is a problem in one variable."""

from functools import partial

import numpy as np

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.sets.safe_sets import AIM, ON_EDGE, SafeSets
from caac_ros.sets.subsystem import decoupled_groups, restricted


class AxisSolver:
    """Clamps the input to an interval per axis in each nearby set, and keeps the cheapest.

    `in_place(state, u)` does so on two fresh arrays. It returns 1 if `u` passed, 2 if it has
    corrected `u`, and 0 for a state outside the sets or a wild number.
    """

    @staticmethod
    def fits(sets: SafeSets) -> bool:
        system = sets.scenario.system
        normals = np.vstack([polytope.normals for polytope in sets.polytopes])
        return (
            isinstance(sets.scenario, Scenario)
            and np.count_nonzero(system.Q_u) == system.inputs
            and len(decoupled_groups(system, normals)) == system.inputs
        )

    def __init__(self, sets: SafeSets) -> None:
        from caac_ros.filter.tool.kernels import clamp_axes  # Numba is slow to import.

        scenario = sets.scenario
        assert isinstance(scenario, Scenario)
        axes, limits, tolerance = (
            scenario.dimension,
            scenario.acceleration_limit,
            sets.input_tolerance,
        )
        parts, rows, count = np.empty((len(sets), axes, 8)), [], 0
        for index, axis in np.ndindex(len(sets), axes):
            states = [axis, axes + axis]
            own, target = (restricted(s[index], states) for s in (sets.polytopes, sets.targets))
            rows.append(_rows(scenario, own, target))
            parts[index, axis] = (
                *_position_span(own, scenario.top_speed[axis]),
                *(count, count + len(own)),
                *(limits[axis], tolerance, scenario.system.Q_u[axis, axis], 1e5 * limits.max()),
            )
            count += len(own)
        self.in_place = partial(clamp_axes, np.ascontiguousarray(np.vstack(rows)), parts)

    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        u = np.array(user, dtype=float)
        outcome = self.in_place(np.array(state, dtype=float), u)
        return (None, user, u.tolist())[outcome]


def _rows(scenario: Scenario, own: Polytope, target: Polytope) -> Array:
    """Each row of one axis's set, and of its target as a bound on the input."""
    dt, decay = scenario.dt, 1 - scenario.damping * scenario.dt
    effect = target.normals @ [dt * dt / 2, dt]
    side = np.sign(effect) * (np.abs(effect) > 1e-12 * dt * np.abs(target.normals[:, 0]))
    successor = np.column_stack([target.normals @ [[1, dt], [0, decay]], target.offsets - AIM])
    successor /= np.where(side == 0, 1.0, np.abs(effect))[:, None]
    return np.column_stack([own.normals, own.offsets + ON_EDGE, successor, side])


def _position_span(own: Polytope, top_speed: float) -> tuple[float, float]:
    """An interval that holds every position in the set."""
    on_position, on_velocity = own.normals.T
    room = own.offsets + 2 * ON_EDGE + np.abs(on_velocity) * top_speed
    rear, front = on_position < 0, on_position > 0
    return float((room[rear] / on_position[rear]).max()), float(
        (room[front] / on_position[front]).min()
    )
