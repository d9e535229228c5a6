"""`caac plot`."""

import argparse
from pathlib import Path
from typing import Any

from caac_ros.analysis.arm.plots import plot_arm_run, plot_scenario
from caac_ros.analysis.run_plot import plot_run
from caac_ros.analysis.set_plot import plot_sets
from caac_ros.cli.options import SCENARIO_HELP, check_output
from caac_ros.cli.warnings import introduce, open_and_warn
from caac_ros.run_log import is_run_log, load_run
from caac_ros.scenario import ArmScenario


def register(commands: Any) -> None:
    parser = commands.add_parser("plot", help="draw a scenario with its safe sets, or a run")
    parser.add_argument("file", help=f"a run log, {SCENARIO_HELP}")
    parser.add_argument("-o", "--output", type=Path, help=".png, .svg or .pdf; default: NAME.png")
    parser.add_argument(
        "--window", type=float, nargs=2, metavar=("FROM", "TO"), help="of a run, in seconds"
    )
    parser.set_defaults(run=_plot)


def _plot(options: argparse.Namespace) -> int:
    output = options.output or Path(f"{Path(options.file).stem}.png")
    check_output(output, options.file)
    if is_run_log(options.file):
        if isinstance((run := load_run(options.file)).scenario, ArmScenario):
            introduce(run.scenario)
            plot_arm_run(run, output, options.window)
        else:
            plot_run(run, output, options.window)
    elif isinstance(opened := open_and_warn(options.file), ArmScenario):
        plot_scenario(opened, output)
    else:
        plot_sets(opened, output)
    print(f"wrote {output}")
    return 0
