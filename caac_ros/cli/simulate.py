"""`caac simulate`."""

import argparse
from pathlib import Path
from typing import Any

from caac_ros.analysis.bench import closed_loop
from caac_ros.cli.options import add_run_options, ball_speed, check_output
from caac_ros.cli.warnings import open_and_warn
from caac_ros.errors import CaacError
from caac_ros.filter.tool.safety_filter import SOLVERS, SafetyFilter
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario, Problem
from caac_ros.sets.findings import check_start
from caac_ros.sim.loop import Verdict, judge_run, unfiltered


def register(commands: Any) -> None:
    parser = commands.add_parser("simulate", help="run a scripted operator, without ROS")
    add_run_options(parser, steps=10_000)
    parser.add_argument("--solver", choices=SOLVERS, default="exact")
    parser.add_argument("--no-filter", action="store_true", help="apply the input as it comes")
    parser.add_argument(
        "--chase", type=ball_speed, metavar="SPEED", help="let a ball chase a whole arm, at m/s"
    )
    parser.add_argument("-o", "--log", type=Path, help="write the run to this CSV file")
    parser.set_defaults(run=_simulate)


def _simulate(options: argparse.Namespace) -> int:
    if options.log:
        check_output(options.log, options.scenario)
    opened = open_and_warn(options.scenario)
    if isinstance(opened, ArmScenario):
        from caac_ros.cli import arm

        run, verdict = arm.simulate(opened, options)
        _print_verdict(run, verdict, options.operator)
        arm.print_details(verdict)
        safe = verdict.safe
    elif options.chase:
        raise CaacError("--chase needs a scenario with a robot")
    else:
        check_start(opened)
        step = unfiltered if options.no_filter else SafetyFilter(opened, options.solver).step
        run = closed_loop(opened, step, options.operator, options.steps, options.seed)
        _print_verdict(run, judged := judge_run(run), options.operator)
        safe = judged.safe
    if options.log:
        run.save(options.log)
        print(f"wrote {options.log}")
    return int(not safe and not options.no_filter)


def _print_verdict(run: Run, verdict: Verdict, operator: str) -> None:
    scenario = run.scenario
    print(f"{scenario.name}: {len(run.times)} steps of the {operator} operator")
    print(f"collisions: {verdict.collisions}")
    print(f"least clearance: {verdict.least_clearance:.3g}")
    print(f"limits broken: {verdict.limits_broken}")
    print(f"infeasible steps: {verdict.infeasible}")
    print(
        f"intervention: {verdict.corrected_share:.1%} of steps, mean {verdict.mean_correction:.3g}"
    )
    if not isinstance(scenario, Problem) and scenario.goals:
        print(f"goals reached: {verdict.goals_reached} of {len(scenario.goals)}")
