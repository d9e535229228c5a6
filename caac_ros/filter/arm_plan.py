"""The plan that `ArmFilter` has certified: its step, and the straight stop after it."""

import math

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario


def arm_plan(scenario: ArmScenario, start: float, state: Array, u: Array) -> Plan:
    """`u` is the filter's answer at `state`. The plan has a column for each joint."""
    dt, q, v = scenario.dt, state[: len(u)], state[len(u) :]
    after = v + u * dt
    steps = math.ceil(max(map(abs, (after / scenario.acceleration_limit).tolist())) / dt - 1e-9)
    positions, velocities, accelerations = np.zeros((3, steps + 2, len(u)))
    velocities[0] = v
    velocities[1:-1] = np.arange(steps, 0, -1)[:, None] * (after / max(steps, 1))
    accelerations[:-1] = (velocities[1:] - velocities[:-1]) / dt
    positions[1:] = (velocities[:-1] + velocities[1:]).cumsum(axis=0) * (dt / 2)
    return Plan(start, dt, q + positions, velocities, accelerations)
