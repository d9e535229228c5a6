"""What the commands that listen to a running graph share."""

import argparse
import importlib.util
from typing import Any

from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS

_SETTINGS = ("state_source", "robot_type", "tool_offset", "end_effector_offset", "base_frame")


def add_graph_options(parser: argparse.ArgumentParser, *more: str) -> None:
    parser.add_argument("--namespace", default="", help="that of the nodes and the driver")
    group = parser.add_argument_group("by default, as the running safety_filter has them")
    for name in (*_SETTINGS, *more):
        group.add_argument(f"--{name.replace('_', '-')}", help=PARAMETERS[name].description)
    parser.set_defaults(settings=(*_SETTINGS, *more))


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in options.settings}
    return {name: PARAMETERS[name].parse(text) for name, text in given.items() if text is not None}


def need_rclpy() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise CaacError("this needs rclpy; source ROS 2, or install this package's 'all' extra")
