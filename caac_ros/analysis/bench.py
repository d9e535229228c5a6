"""The default solver beside the paper's formulation and a control-barrier QP."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from caac_ros.analysis.barrier import BarrierFilter
from caac_ros.errors import SolverError
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import Scenario
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.loop import Step, judge_run, simulate
from caac_ros.sim.operators import OPERATORS

DEFAULT, PAPER, BARRIER = "default", "paper (Gurobi)", "barrier QP"


@dataclass(frozen=True)
class Row:
    """Times are in microseconds."""

    mean: float
    median: float
    p99: float
    worst: float
    collisions: int
    infeasible: int
    mean_correction: float


def closed_loop(sets: SafeSets, step: Step, operator: str, steps: int, seed: int) -> Run:
    rng = np.random.default_rng(seed)
    return simulate(sets.scenario, step, OPERATORS[operator](sets, rng), steps, rng)


def time_steps(step: Callable[[Array, Array], object], run: Run) -> Array:
    """The wall time of each of the run's steps, in microseconds, after a short warm-up."""
    pairs, times = list(zip(run.states, run.users, strict=True)), []
    for state, user in pairs[:50]:
        step(state, user)
    gc.collect()
    for state, user in pairs:
        began = time.perf_counter()
        step(state, user)
        times.append(time.perf_counter() - began)
    return np.array(times) * 1e6


def compare(sets: SafeSets, operator: str, steps: int, seed: int) -> dict[str, Row | str]:
    """A row for each filter, or why it could not run.

    All are timed on the same states, those of the default solver's run. Collisions, infeasible
    steps and corrections come from each filter's own run with the same seeded operator.
    """
    filters: dict[str, Step | str] = {DEFAULT: SafetyFilter(sets).step}
    try:
        filters[PAPER] = SafetyFilter(sets, "gurobi-per-face").step
    except SolverError as error:
        filters[PAPER] = str(error)
    if isinstance(sets.scenario, Scenario):
        filters[BARRIER] = BarrierFilter(sets.scenario).step
    runs: dict[str, Run] = {}
    rows: dict[str, Row | str] = {}
    for name, step in filters.items():
        if isinstance(step, str):
            rows[name] = step
            continue
        runs[name] = closed_loop(sets, step, operator, steps, seed)
        times, verdict = time_steps(step, runs[DEFAULT]), judge_run(runs[name])
        median, p99, worst = np.percentile(times, [50, 99, 100]).tolist()
        outcome = (verdict.collisions, verdict.infeasible, verdict.mean_correction)
        rows[name] = Row(float(times.mean()), median, p99, worst, *outcome)
    return rows
