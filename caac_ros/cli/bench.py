"""`caac bench`."""

import argparse
from typing import Any

from caac_ros.analysis.bench import DEFAULT, PAPER, Row, compare
from caac_ros.analysis.scaling import measure_all
from caac_ros.cli.options import add_run_options
from caac_ros.cli.warnings import open_and_warn
from caac_ros.sets.findings import check_start


def register(commands: Any) -> None:
    parser = commands.add_parser("bench", help="compare with the paper's MIQP and a barrier QP")
    add_run_options(parser, steps=5000)
    parser.add_argument(
        "--scaling",
        action="store_true",
        help="instead, measure compute time, tick time, 5 against 50 obstacles and set volume",
    )
    parser.set_defaults(run=_bench)


def _bench(options: argparse.Namespace) -> int:
    if options.scaling:
        for line in measure_all(options.steps, options.seed):
            print(line, flush=True)
        return 0
    sets = open_and_warn(options.scenario)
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
    return 0
