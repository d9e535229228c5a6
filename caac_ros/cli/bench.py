"""`caac bench`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from caac_ros.analysis.bench import DEFAULT, PAPER, Row, compare
from caac_ros.analysis.scaling import measure_all
from caac_ros.cli.live_bench import bench_live
from caac_ros.cli.options import add_run_options, ball_speed, whole_number
from caac_ros.cli.warnings import open_and_warn
from caac_ros.errors import CaacError
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.loader import geometric
from caac_ros.sets.findings import check_start
from caac_ros.sets.safe_sets import SafeSets

_FOR_ARMS = ("scenes", "paths", "chase", "no_baseline", "times_only")
_FOR_LIVE = ("seconds", "backend", "state_source", "lead_time")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "bench", help="compare with other filters: the paper's MIQP and a barrier QP, or mink"
    )
    add_run_options(parser, steps=5000)
    parser.add_argument("more", nargs="*", metavar="scenario", help="further ones")
    parser.add_argument(
        "--scaling",
        action="store_true",
        help="instead, measure compute time, tick time, 5 against 50 obstacles and set volume; "
        "for a whole arm, load time and 20 against 200 obstacles",
    )
    live = parser.add_argument_group("on the running nodes")
    live.add_argument(
        "--live",
        action="store_true",
        help="instead, measure the nodes' share of a core under a 1 kHz state, and the time "
        "from a stick's movement to the command",
    )
    live.add_argument("--seconds", type=whole_number(1, 3600), help="for each of the two (30)")
    live.add_argument("--backend", choices=["sim", "mujoco"], help="the simulator (sim)")
    live.add_argument("--state-source", choices=["current_pose", "joint_states"], help="a tool's")
    live.add_argument("--lead-time", help="in place of the nodes' default, s")
    arm = parser.add_argument_group("for a whole arm")
    arm.add_argument(
        "--scenes", type=Path, help="put the robot in each MoveIt scene of this folder"
    )
    arm.add_argument(
        "--paths", action="store_true", help="instead, plan clear paths and follow them"
    )
    arm.add_argument(
        "--chase",
        type=ball_speed,
        nargs="+",
        metavar="SPEED",
        help="instead, let a ball chase the arm at each of these speeds, in m/s",
    )
    arm.add_argument("--no-baseline", action="store_true", help="leave mink out")
    arm.add_argument("--times-only", action="store_true", help="leave the judge out")
    parser.set_defaults(run=_bench)


def _bench(options: argparse.Namespace) -> int:
    if options.live:
        return _live(options)
    _refuse(options, _FOR_LIVE, "needs --live")
    opened = [open_and_warn(name) for name in (options.scenario, *options.more)]
    arms = [scenario for scenario in opened if isinstance(scenario, ArmScenario)]
    if len(arms) == len(opened):
        from caac_ros.cli.arm_bench import bench_arms  # Numba is slow to import.

        return bench_arms(arms, options)
    if arms:
        raise CaacError("whole-arm scenarios and the other kinds need a bench each")
    _refuse(options, _FOR_ARMS, "needs a scenario with a robot")
    if options.scaling:
        for line in measure_all(options.steps, options.seed):
            print(line, flush=True)
        return 0
    for sets in opened:
        assert isinstance(sets, SafeSets)
        _compare(sets, options)
    return 0


def _refuse(options: argparse.Namespace, names: Sequence[str], why: str) -> None:
    for name in names:
        if getattr(options, name):
            raise CaacError(f"--{name.replace('_', '-')} {why}")


def _live(options: argparse.Namespace) -> int:
    _refuse(options, ("scaling", *_FOR_ARMS), "does not go with --live")
    options.seconds, options.backend = options.seconds or 30, options.backend or "sim"
    opened = {name: open_and_warn(name) for name in (options.scenario, *options.more)}
    for name, found in opened.items():
        bench_live(
            name, geometric(found.scenario) if isinstance(found, SafeSets) else found, options
        )
    return 0


def _compare(sets: SafeSets, options: argparse.Namespace) -> None:
    check_start(sets)
    rows = compare(sets, options.operator, options.steps, options.seed)
    print(f"{sets.scenario.name}: {options.steps} steps of the {options.operator} operator")
    titles = (
        "mean us",
        "median us",
        "p99 us",
        "worst us",
        "collisions",
        "infeasible",
        "correction",
    )
    print(" " * 15 + "".join(f"{title:>12}" for title in titles))
    for name, row in rows.items():
        if isinstance(row, str):
            print(f"{name:15} not run: {row}")
            continue
        times = "".join(f"{time:12.1f}" for time in (row.mean, row.median, row.p99, row.worst))
        print(f"{name:15}{times}{row.collisions:12}{row.infeasible:12}{row.mean_correction:12.4f}")
    ours, theirs = rows[DEFAULT], rows[PAPER]
    if isinstance(ours, Row) and isinstance(theirs, Row):
        print(f"The default solver's mean step is {theirs.mean / ours.mean:.0f} times as fast.")
