"""`caac run`: the ROS graph, started without a ROS installation if need be."""

import argparse
import os
import shutil
from collections.abc import MutableMapping
from typing import Any

from caac_ros.cli.listening import need_rclpy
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
    parser.add_argument(
        "--loopback",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="Keep a simulator's traffic on this machine, where it cannot command a robot",
    )
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> int:
    arguments = {name: v for name in ARGUMENTS if (v := getattr(options, name)) is not None}
    if options.loopback and _simulated(arguments):
        keep_on_loopback(os.environ)
    if arguments.get("backend") in ("gazebo", "franka") and find_package(PACKAGE):
        _hand_over_to_launch(arguments)
    graph = describe(arguments)
    if graph.includes:
        raise CaacError("this backend needs ros2 launch; build the package in a ROS 2 workspace")
    need_rclpy()
    for note in graph.notes:
        print(note)
    return supervise(graph)


def _simulated(arguments: dict[str, Any]) -> bool:
    mock = arguments.get("use_fake_hardware", False) and not arguments.get("attach", False)
    # A robot on loopback is franka-sim.
    mock |= arguments.get("backend") == "libfranka" and arguments.get("robot_ip", "")[:4] == "127."
    return bool(mock or arguments.get("backend", "sim") in ("sim", "mujoco", "gazebo"))


def keep_on_loopback(environment: MutableMapping[str, str]) -> None:
    """A simulator's topics are the robot's. Sourcing ROS presets these, so a value is no choice."""
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"  # Jazzy
    environment["ROS_LOCALHOST_ONLY"] = "1"  # Humble
    environment.pop("ROS_STATIC_PEERS", None)
    environment["GZ_IP"] = environment["IGN_IP"] = "127.0.0.1"


def _hand_over_to_launch(arguments: dict[str, Any]) -> None:
    if shutil.which("ros2"):
        given = [f"{name}:={value}" for name, value in arguments.items() if value != ""]
        os.execvp("ros2", ["ros2", "launch", PACKAGE, "panda_maze.launch.py", *given])
