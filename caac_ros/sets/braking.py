"""A closed-form guess at a tool's invariant set, with few facets however long it takes to brake."""

import numpy as np

from caac_ros.polytope import Polytope
from caac_ros.scenario import Scenario


def braking_rows(scenario: Scenario, cell: Polytope, pieces: int, share: float) -> Polytope:
    """Toward each face, and along each axis, a braking curve made of a few straight pieces.

    The piece `n.(p + T v) <= offset` can be held up to the speed that the brakes shed in about `T`.
    Corners ask for braking toward two faces at once, so each counts on a `share` of the brakes
    only. The last piece alone says `p + T v` is in the cell, which `u = -v / T` keeps true.
    """
    dt, axes = scenario.dt, np.eye(scenario.dimension)
    low, high = scenario.disturbance
    push, kick = np.split(np.maximum(-low, high), 2)
    brakes = scenario.acceleration_limit - kick / dt
    longest = max(((scenario.top_speed + push / dt) / brakes).max() * 1.01, dt)
    horizons = dt + (longest - dt) * np.linspace(0, 1, pieces + 1) ** 1.3  # Finer at low speed.
    credit = np.cumsum(share * horizons[:-1] * np.diff(horizons))
    normals = np.vstack([cell.normals, axes, -axes])
    offsets = np.concatenate([cell.offsets, cell.support(normals[len(cell) :])])
    return Polytope(
        np.vstack([np.kron([1, horizon - dt / 2], normals) for horizon in horizons[1:]]),
        np.concatenate([offsets + np.abs(normals) @ brakes * amount for amount in credit]),
    )
