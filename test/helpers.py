"""What many tests need."""

from functools import cache

import numpy as np

from caac_ros import SafetyFilter, compute_safe_sets, load_scenario
from caac_ros.analysis.bench import closed_loop
from caac_ros.scenario import scenario_from_dict
from caac_ros.sets.cache import cached_safe_sets
from caac_ros.sim.loop import judge_run

LB, START = 9, 6


@cache
def shipped_sets(name):
    return cached_safe_sets(load_scenario(name))


def variant(name="panda_maze", **changes):
    return scenario_from_dict({**load_scenario(name).to_dict(), **changes})


def variant_sets(name="panda_maze", **changes):
    return compute_safe_sets(variant(name, **changes))


def run_filtered(sets, operator="hostile", steps=1500, seed=0, solver="exact"):
    return closed_loop(sets, SafetyFilter(sets, solver).step, operator, steps, seed)


def assert_safe(run):
    verdict = judge_run(run)
    assert (verdict.collisions, verdict.limits_broken, verdict.infeasible) == (0, 0, 0), verdict
    return verdict


def pad(stick=(0.0, 0.0), deadman=True, arm=False):
    """Axes and buttons as game_controller_node sends them, for a stick in x, y and maybe z."""
    forward, left, up = np.append(stick, 0.0)[:3].tolist()
    buttons = [0] * 15
    buttons[LB], buttons[START] = int(deadman), int(arm)
    return [0.0, up, left, forward, 0.0, 0.0], buttons
