"""`caac compute` and `caac verify`."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

from caac_ros import compute_safe_sets, load_safe_sets, load_scenario
from caac_ros.cli.options import check_output
from caac_ros.cli.warnings import warn_of_findings
from caac_ros.progress import ProgressPrinter
from caac_ros.sets.findings import check_start
from caac_ros.sets.methods import DEFAULT_LEVEL, METHODS
from caac_ros.verify import find_counterexample


def register(commands: Any) -> None:
    parser = commands.add_parser("compute", help="compute and verify a scenario's safe sets")
    parser.add_argument("scenario", help="a scenario file or a shipped name")
    parser.add_argument("-o", "--output", type=Path, help="default: the scenario's name, .npz")
    parser.add_argument("--method", choices=METHODS, default="auto")
    parser.add_argument(
        "--level", type=int, help=f"of the lifted method (default: {DEFAULT_LEVEL})"
    )
    parser.set_defaults(run=_compute, warn_on=sys.stdout)
    parser = commands.add_parser("verify", help="prove an artifact's sets safe, or show why not")
    parser.add_argument("file", type=Path)
    parser.set_defaults(run=_verify)


def _compute(options: argparse.Namespace) -> int:
    output = options.output or Path(f"{Path(options.scenario).stem}.npz")
    check_output(output, options.scenario)
    scenario, began = load_scenario(options.scenario), time.perf_counter()
    sets = compute_safe_sets(
        scenario, method=options.method, level=options.level, progress=ProgressPrinter()
    )
    check_start(sets)
    sets.save(output)
    print(
        f"{scenario.name}: {len(sets)} sets of up to {max(map(len, sets.polytopes))} facets, "
        f"computed and verified in {time.perf_counter() - began:.2f} s; wrote {output}"
    )
    warn_of_findings(sets)
    return 0


def _verify(options: argparse.Namespace) -> int:
    sets, progress = load_safe_sets(options.file), ProgressPrinter()
    flaw = find_counterexample(sets, lambda done: progress("verifying", done, len(sets)))
    if flaw is not None:
        print(f"{options.file}: NOT SAFE: {flaw}", file=sys.stderr)
        return 1
    print(
        f"{options.file}: all {len(sets)} sets are robustly invariant and clear of every obstacle"
    )
    warn_of_findings(sets)
    return 0
