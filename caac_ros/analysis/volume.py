"""How much of the state space the sets hold, estimated from random states."""

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric
from caac_ros.sets.free_space import free_space
from caac_ros.sets.safe_sets import SafeSets


def random_states(sets: SafeSets, count: int, seed: int) -> Array:
    low, high = sets.scenario.state_box()
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def holders(sets: SafeSets, states: Array) -> Array:
    """For each state, how many sets hold it."""
    counts = np.zeros(len(states), dtype=int)
    for polytope in sets.polytopes:
        inside = np.arange(len(states))
        for normal, offset in zip(polytope.normals, polytope.offsets, strict=True):
            inside = inside[states[inside] @ normal <= offset]
        counts[inside] += 1
    return counts


def share_of_outer_bound(sets: SafeSets, states: Array) -> float:
    """The sets' share of a volume that holds the maximal sets of all the maximal cells.

    In it are the states that can stop short of each wall of the workspace, and of some face of each
    obstacle, if every one of those has the brakes to itself.
    """
    scenario = geometric(sets.scenario)
    workspace, obstacles = free_space(scenario)
    bound = states[(_reach(scenario, states, workspace.normals) <= workspace.offsets).all(axis=1)]
    for obstacle in obstacles:
        bound = bound[(_reach(scenario, bound, -obstacle.normals) <= -obstacle.offsets).any(axis=1)]
    return int(np.count_nonzero(holders(sets, states))) / len(bound)


def _reach(scenario: Scenario, states: Array, normals: Array) -> Array:
    """The furthest sample along each normal, under full braking against it."""
    position, speed = (half @ normals.T for half in np.split(states, 2, axis=1))
    brakes, dt, furthest = np.abs(normals) @ scenario.acceleration_limit, scenario.dt, position
    while (speed > 0).any():
        position = position + dt * speed - dt * dt / 2 * brakes
        speed = (1 - scenario.damping * dt) * speed - dt * brakes
        furthest = np.maximum(furthest, position)
    return np.asarray(furthest)
