"""`caac run`: the ROS graph, started without a ROS installation if need be."""

import argparse
import importlib.util
import os
import shutil
from typing import Any

from caac_ros.errors import CaacError
from caac_ros.graph.description import ARGUMENTS, PACKAGE, describe, find_package
from caac_ros.graph.supervisor import supervise


def register(commands: Any) -> None:
    parser = commands.add_parser("run", help="start the nodes and the cockpit")
    for name, parameter in ARGUMENTS.items():
        flag = f"--{name.replace('_', '-')}"
        default = f" (default: {parameter.default_text})" if parameter.default_text else ""
        details: dict[str, Any] = {"choices": parameter.choices or None}
        if isinstance(parameter.default, bool):
            details = {"action": argparse.BooleanOptionalAction}
        parser.add_argument(flag, help=parameter.description + default, **details)
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> int:
    arguments = {name: v for name in ARGUMENTS if (v := getattr(options, name)) is not None}
    if arguments.get("backend") != "franka":
        # A simulator's topics are the robot's: keep them off the lab's network.
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if arguments.get("backend") in ("gazebo", "franka") and find_package(PACKAGE):
        _hand_over_to_launch(arguments)
    graph = describe(arguments)
    if graph.includes:
        raise CaacError("this backend needs ros2 launch; build the package in a ROS 2 workspace")
    if importlib.util.find_spec("rclpy") is None:
        raise CaacError("this needs rclpy; source ROS 2, or install this package's 'all' extra")
    for note in graph.notes:
        print(note)
    return supervise(graph)


def _hand_over_to_launch(arguments: dict[str, Any]) -> None:
    if shutil.which("ros2"):
        given = [f"{name}:={value}" for name, value in arguments.items() if value != ""]
        os.execvp("ros2", ["ros2", "launch", PACKAGE, "panda_maze.launch.py", *given])
