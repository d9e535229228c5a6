"""`caac compute` and `caac verify`."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros import compute_safe_sets, load_safe_sets, load_scenario
from caac_ros.cli.options import check_output
from caac_ros.cli.warnings import introduce, warn_of_findings
from caac_ros.errors import ArtifactError
from caac_ros.progress import ProgressPrinter
from caac_ros.run_log import is_run_log, load_run
from caac_ros.scenario import ArmScenario
from caac_ros.sets.cache import is_artifact
from caac_ros.sets.findings import check_start
from caac_ros.sets.methods import DEFAULT_LEVEL, METHODS
from caac_ros.sim.loop import Verdict, judge_run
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
    parser = commands.add_parser("verify", help="prove sets or a logged run safe, or show why not")
    parser.add_argument("file", type=Path, help="an artifact, a run log or a whole-arm scenario")
    parser.set_defaults(run=_verify)


def _compute(options: argparse.Namespace) -> int:
    output = options.output or Path(f"{Path(options.scenario).stem}.npz")
    check_output(output, options.scenario)
    scenario, began = load_scenario(options.scenario), time.perf_counter()
    if isinstance(scenario, ArmScenario):
        introduce(scenario)
        print(f"{scenario.name}: the file is valid; a whole arm has nothing to compute")
        return 0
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
    if is_run_log(file := options.file):
        return _verify_log(file)
    written = file.suffix in (".yaml", ".yml") or not (file.suffix or file.exists())
    if (
        written
        and not is_artifact(file)
        and isinstance(scenario := load_scenario(file), ArmScenario)
    ):
        from caac_ros.cli import arm

        introduce(scenario)
        return arm.verify_start(scenario)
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


def _verify_log(file: Path) -> int:
    run = load_run(file)
    if not (np.isfinite(run.states).all() and np.isfinite(run.applied).all()):
        raise ArtifactError(f"{file}: a state or an applied input is not finite")
    if isinstance(run.scenario, ArmScenario):
        from caac_ros.cli import arm

        verdict: Verdict = arm.judge_log(run, run.scenario)
    else:
        verdict = judge_run(run)
    if verdict.collisions or verdict.limits_broken:
        counts = f"{verdict.collisions} steps in contact, {verdict.limits_broken} break a limit"
        print(f"{file}: NOT SAFE: {counts}", file=sys.stderr)
        return 1
    print(f"{file}: no contact and no broken limit in {len(run.times)} steps, or between them")
    return 0
