"""What the commands print for a whole-arm scenario. Importing it imports Numba, which is slow."""

import argparse
import logging
import sys

import numpy as np

from caac_ros.cli.warnings import introduce
from caac_ros.errors import CaacError
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario
from caac_ros.sim.arm.runs import ArmVerdict, chased, drive, filtered, judge_arm_run, unfiltered
from caac_ros.verify.arm.judge import ArmJudge, Review

_ROUNDING = 1e-6


def simulate(scenario: ArmScenario, options: argparse.Namespace) -> tuple[Run, ArmVerdict]:
    if options.solver != "exact":
        raise CaacError("--solver belongs to scenarios with a workspace; drop it for a whole arm")
    judge, script = ArmJudge(scenario), (options.operator, options.steps, options.seed)
    if options.chase:
        run, _ = chased(scenario, options.chase, *script, guarded=not options.no_filter)
    else:
        run = drive(scenario, (unfiltered if options.no_filter else filtered)(scenario), *script)
    return run, judge_arm_run(run, judge)


def print_details(verdict: ArmVerdict) -> None:
    _print_gaps(verdict.review)
    for step, limit in list(verdict.broken.items())[:1]:
        print(f"first broken: {limit}, in step {step}")
    print(f"the tool covered {verdict.distance:.2f} m")


def verify_start(scenario: ArmScenario) -> int:
    review = ArmJudge(scenario).review(scenario.start_state, 0 * scenario.start)
    _print_gaps(review)
    if review.contacts.any():
        print(f"{scenario.source}: NOT SAFE: the start is in contact", file=sys.stderr)
        return 1
    print(f"{scenario.source}: the start is clear; to check a motion, give a run log")
    return 0


def judge_log(run: Run, scenario: ArmScenario) -> ArmVerdict:
    introduce(scenario)
    verdict = judge_arm_run(run, ArmJudge(scenario))
    print_details(verdict)
    if any(o and o.speed for o in (*scenario.obstacles, *(change[2] for change in run.changes))):
        print("obstacles with a speed count only while the arm moves")
    if 0 < verdict.review.to_obstacles.gap < scenario.clearance - _ROUNDING:
        logging.getLogger("caac_ros").warning(
            "the arm was inside its clearance of %g mm", 1000 * scenario.clearance
        )
    return verdict


def _print_gaps(review: Review) -> None:
    for what, nearest in (
        ("to an obstacle", review.to_obstacles),
        ("between links", review.between_links),
    ):
        if np.isfinite(nearest.gap):
            print(f"least gap {what}: {nearest}")
