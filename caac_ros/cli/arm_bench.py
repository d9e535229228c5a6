"""`caac bench` for whole-arm scenarios."""

import argparse
import importlib.util
import itertools
import logging

import numpy as np

from caac_ros.analysis.arm import bench
from caac_ros.analysis.arm.bench import MINK, MINK_LIMITED, OURS, Tally
from caac_ros.analysis.arm.chase import chase
from caac_ros.analysis.arm.problems import Trial, trials_in
from caac_ros.scenario import ArmScenario


def bench_arms(scenarios: list[ArmScenario], options: argparse.Namespace) -> int:
    if options.scaling:
        for scenario in scenarios:
            for line in bench.scaling(scenario, options.steps, options.seed):
                print(f"{scenario.name}: {line}", flush=True)
        return 0
    trials = [Trial(scenario) for scenario in scenarios]
    if options.scenes:
        trials = [trial for scenario in scenarios for trial in trials_in(options.scenes, scenario)]
        for scenario in (trial.scenario for trial in trials):
            for warning in scenario.warnings:
                logging.getLogger("caac_ros").warning("%s: %s", scenario.name, warning)
    if options.chase:
        return _chases(trials, options)
    return _paths(trials, options.seed) if options.paths else _compare(trials, options)


def _compare(trials: list[Trial], options: argparse.Namespace) -> int:
    names = [OURS] if options.no_baseline else [OURS, MINK, MINK_LIMITED]
    if len(names) > 1 and importlib.util.find_spec("mink") is None:
        print("mink is not run: install it, or this package's 'mink' extra")
        names = [OURS]
    tallies = {name: Tally() for name in names}
    for number, trial in enumerate(trials):
        run = (options.operator, options.steps, options.seed + number)
        bench.compare(trial.scenario, tallies, *run, judged=not options.times_only)
        for verdict in tallies[OURS].verdicts[-1:]:
            print(
                f"{trial.scenario.name}: {verdict.collisions} contacts, {verdict.limits_broken} "
                f"limits broken, {verdict.distance:.1f} m, least gap {verdict.review.nearest}",
                flush=True,
            )
    print(f"{len(trials)} x {options.steps} steps of the {options.operator} operator")
    _print_row("", "mean us", "p99 us", "twists' mean", "CPU mean", "CPU p99")
    for name, tally in tallies.items():
        if tally.times:
            wall, cpu, twist = np.array(tally.times).T
            twists = wall[twist > 0].mean() if twist.any() else np.nan
            times = (
                wall.mean(),
                np.percentile(wall, 99),
                twists,
                cpu.mean(),
                np.percentile(cpu, 99),
            )
            _print_row(name, *(f"{time:.0f}" for time in times))
    if not options.times_only:
        _print_verdicts(tallies, options.steps)
    return int(not all(verdict.safe for verdict in tallies[OURS].verdicts))


def _print_verdicts(tallies: dict[str, Tally], steps: int) -> None:
    _print_row(
        "", "runs touching", "contacts", "limits broken", "infeasible", "least mm", "m/600 steps"
    )
    for name, tally in tallies.items():
        verdicts = tally.verdicts
        _print_row(
            name,
            sum(verdict.collisions > 0 for verdict in verdicts),
            sum(verdict.collisions for verdict in verdicts),
            sum(verdict.limits_broken for verdict in verdicts),
            sum(verdict.infeasible for verdict in verdicts),
            f"{1000 * min(verdict.review.to_obstacles.gap for verdict in verdicts):.2f}",
            f"{np.mean([verdict.distance for verdict in verdicts]) * 600 / steps:.2f}",
        )


def _print_row(name: str, *cells: object) -> None:
    print(f"{name:16}" + "".join(f"{cell:>14}" for cell in cells))


def _chases(trials: list[Trial], options: argparse.Namespace) -> int:
    safe = True
    for trial, speed in itertools.product(trials, options.chase):
        found = chase(trial.scenario, speed, options.operator, options.steps, options.seed)
        verdict, safe = found.verdict, safe and found.verdict.safe
        print(
            f"{trial.scenario.name}: {options.steps} steps of the {options.operator} operator, "
            f"chased at {speed:g} m/s\n"
            f"  {verdict.collisions} contacts with a moving arm, {verdict.limits_broken} limits "
            f"broken, {verdict.infeasible} infeasible\n"
            f"  least gap from the ball to a moving arm: {found.nearest}\n"
            f"  {found.visits} visits, of which {found.touches} touched the arm at rest\n"
            f"  the arm moved in {found.moving_share:.0%} of the steps; the tool covered "
            f"{verdict.distance:.1f} m, and {found.alone:.1f} m with no ball",
            flush=True,
        )
    return int(not safe)


def _paths(trials: list[Trial], seed: int) -> int:
    found = []
    for trial in trials:
        followed, line = bench.follow_clear_path(trial, seed), "no clear path was found"
        if followed:
            found.append(followed)
            line = (
                f"{followed.corrected} of {followed.steps} steps corrected; ends "
                f"{1000 * followed.short:.0f} mm from the goal; least gap "
                f"{followed.verdict.review.to_obstacles}"
            )
        print(f"{trial.scenario.name}: {line}", flush=True)
    print(
        f"{sum(not path.corrected for path in found)} of {len(found)} paths, clear by "
        f"{bench.PATH_CLEARANCES:g} clearances, were followed at {bench.PATH_SPEED:g} rad/s "
        "without correction"
    )
    return int(not all(path.verdict.safe for path in found))
