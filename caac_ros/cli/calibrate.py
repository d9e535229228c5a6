"""`caac calibrate`."""

import argparse
from pathlib import Path
from typing import Any

import yaml

from caac_ros.analysis.calibrate import calibrate, obstructions, plot_calibration
from caac_ros.analysis.tracking_log import from_bag, from_run_log
from caac_ros.cli.options import check_output
from caac_ros.control.measurements import ToolLocator
from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.run_log import is_run_log
from caac_ros.scenario import load_geometric

_FOR_BAGS = ("tool_offset", "end_effector_offset", "base_frame")


def register(commands: Any) -> None:
    parser = commands.add_parser("calibrate", help="find a scenario's bounds from a recorded run")
    parser.add_argument("recording", type=Path, help="a run log, or a ROS 2 bag's folder")
    parser.add_argument("--scenario", help="the one to try the bounds on; needed for a bag")
    parser.add_argument("--safety-factor", type=float, default=1.5, help="default: 1.5")
    parser.add_argument("-o", "--output", type=Path, default=Path("calibration.png"), help="plot")
    for name in _FOR_BAGS:
        parameter, flag = PARAMETERS[name], f"--{name.replace('_', '-')}"
        parser.add_argument(
            flag, default=parameter.default, help=f"for a bag: {parameter.description}"
        )
    parser.set_defaults(run=_calibrate)


def _calibrate(options: argparse.Namespace) -> int:
    path = options.recording
    if not 1 <= options.safety_factor <= 100:
        raise CaacError("--safety-factor: must be from 1 to 100")
    if not path.exists():
        raise CaacError(f"{path}: no such run log or bag")
    check_output(options.output, path)
    if is_run_log(path):
        log = from_run_log(path)
    else:
        settings = [PARAMETERS[name].parse(getattr(options, name)) for name in _FOR_BAGS]
        log = from_bag(path, ToolLocator(*settings))
    scenario = load_geometric(options.scenario) if options.scenario else log.scenario
    if scenario is None:
        raise CaacError("a bag does not hold its scenario; give it with --scenario")
    calibration = calibrate(log, scenario, options.safety_factor)
    print(f"# {len(log.times)} measurements, with a safety factor of {options.safety_factor:g}")
    print(yaml.safe_dump(calibration.bounds, default_flow_style=None, sort_keys=False), end="")
    problems = obstructions(scenario, calibration)
    print(f"# {scenario.name} is {'NOT' if problems else 'still'} passable with these bounds")
    for problem in problems:
        print(f"#   {problem}")
    plot_calibration(calibration, options.output)
    print(f"# wrote {options.output}")
    return 0
