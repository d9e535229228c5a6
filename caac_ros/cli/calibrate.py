"""`caac calibrate`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from caac_ros.analysis.arm.calibrate import (
    arm_tracking,
    plot_tracking,
    settings_as_driven,
    settings_for,
)
from caac_ros.analysis.calibrate import calibrate, obstructions, plot_calibration
from caac_ros.analysis.tracking_log import from_bag, from_run
from caac_ros.cli.options import check_output
from caac_ros.control.measurements import ToolLocator
from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.run_log import Run, is_run_log, load_run
from caac_ros.scenario import ArmScenario, load_scenario
from caac_ros.scenario.loader import geometric

_FOR_BAGS = ("tool_offset", "end_effector_offset", "base_frame")
_TOOL_FACTOR = 1.5
_ARM_FACTOR = 2.0  # The filter slows an arm whose error passes half of the clearance.


def register(commands: Any) -> None:
    parser = commands.add_parser("calibrate", help="find a scenario's bounds from a recorded run")
    parser.add_argument("recording", type=Path, help="a run log, or a ROS 2 bag's folder")
    parser.add_argument("--scenario", help="the one to try the bounds on; needed for a bag")
    parser.add_argument(
        "--safety-factor",
        type=float,
        help=f"default: {_TOOL_FACTOR:g}, or {_ARM_FACTOR:g} for a whole arm",
    )
    parser.add_argument(
        "--clearance", type=float, help="for a whole arm: find the limits that fit this one, m"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("calibration.png"), help="plot")
    for name in _FOR_BAGS:
        parameter, flag = PARAMETERS[name], f"--{name.replace('_', '-')}"
        parser.add_argument(
            flag, default=parameter.default, help=f"for a bag: {parameter.description}"
        )
    parser.set_defaults(run=_calibrate)


def _calibrate(options: argparse.Namespace) -> int:
    path, factor = options.recording, options.safety_factor
    if factor is not None and not 1 <= factor <= 100:
        raise CaacError("--safety-factor: must be from 1 to 100")
    if not path.exists():
        raise CaacError(f"{path}: no such run log or bag")
    check_output(options.output, path)
    run = load_run(path) if is_run_log(path) else None
    if run is not None and isinstance(run.scenario, ArmScenario):
        _calibrate_arm(options, run, run.scenario, factor or _ARM_FACTOR)
    else:
        _calibrate_tool(options, run, factor or _TOOL_FACTOR)
    print(f"# wrote {options.output}")
    return 0


def _calibrate_tool(options: argparse.Namespace, run: Run | None, factor: float) -> None:
    if options.clearance is not None:
        raise CaacError("--clearance: is for the run log of a whole arm")
    given = load_scenario(options.scenario) if options.scenario else None
    if isinstance(given, ArmScenario):
        raise CaacError("--scenario: a whole arm is calibrated from its own run log: log:=FILE")
    if run is None:
        settings = [PARAMETERS[name].parse(getattr(options, name)) for name in _FOR_BAGS]
        log = from_bag(options.recording, ToolLocator(*settings))
    else:
        log = from_run(run)
    scenario = geometric(given) if given else log.scenario
    if scenario is None:
        raise CaacError("a bag does not hold its scenario; give it with --scenario")
    calibration = calibrate(log, scenario, factor)
    print(f"# {len(log.times)} measurements, with a safety factor of {factor:g}")
    _print_keys(calibration.bounds)
    problems = obstructions(scenario, calibration)
    print(f"# {scenario.name} is {'NOT' if problems else 'still'} passable with these bounds")
    for problem in problems:
        print(f"#   {problem}")
    plot_calibration(calibration, options.output)


def _calibrate_arm(
    options: argparse.Namespace, run: Run, driven: ArmScenario, factor: float
) -> None:
    wanted = options.clearance
    if options.scenario:
        raise CaacError("--scenario: is for a tool point; give a whole arm's --clearance instead")
    if wanted is not None and not 0 < wanted <= 1:
        raise CaacError("--clearance: must be above 0 and at most 1, in metres")
    tracking = arm_tracking(run)
    keys = (
        settings_for(tracking, factor, wanted) if wanted else settings_as_driven(tracking, factor)
    )
    resting = "" if np.isnan(tracking.resting) else f", and {tracking.resting * 1e3:.1f} mm at rest"
    print(f"# {len(tracking.times)} measurements, with a safety factor of {factor:g}")
    print(f"# the worst point of the arm was {tracking.worst * 1e3:.1f} mm off its plan{resting}")
    print(f"# the hardest jolt was {tracking.jolt:.0%} of what the accelerations driven allow")
    _print_keys(keys)
    if tracking.worst > driven.clearance / _ARM_FACTOR:
        print("# the arm was slowed or stopped for its error, which hides some of it")
        print("#   record again with these settings, and see that they hold")
    elif wanted and factor * tracking.worst > wanted:
        print("# these limits are an estimate; record again with them, and see that they hold")
    if not wanted and keys["clearance"] > driven.clearance:
        print(f"# for limits that fit the present clearance: --clearance {driven.clearance:g}")
    plot_tracking(tracking, keys["clearance"], options.output)


def _print_keys(keys: dict[str, Any]) -> None:
    for name, value in keys.items():  # One mapping of plain numbers would come out in braces.
        style = None if isinstance(value, dict | list) else False
        print(yaml.safe_dump({name: value}, default_flow_style=style, sort_keys=False), end="")
