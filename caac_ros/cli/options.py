"""Arguments and checks that several commands share."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path

from caac_ros.errors import CaacError

SCENARIO_HELP = "a scenario file, a shipped name or an artifact"


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most:,}")
        return int(text)

    return parse


def ball_speed(text: str) -> float:
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0 < speed <= 10:
        raise argparse.ArgumentTypeError("must be a speed in m/s, above 0 and up to 10")
    return speed


def add_run_options(parser: argparse.ArgumentParser, steps: int) -> None:
    parser.add_argument("scenario", nargs="?", default="panda_maze", help=SCENARIO_HELP)
    parser.add_argument("--operator", choices=["hostile", "random", "goal"], default="hostile")
    parser.add_argument("--steps", type=whole_number(1, 10_000_000), default=steps)
    parser.add_argument("--seed", type=whole_number(0, 2**32), default=0)


def check_output(output: Path, source: str | Path) -> None:
    """Refuse to write over the file that is being read."""
    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
        raise CaacError(f"{output}: is the input; name another file for the output")
