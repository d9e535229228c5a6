"""The processes that show the arm: its description, its transforms, and RViz."""

from collections.abc import Callable, Mapping
from typing import Any

from caac_ros.files import config_directory
from caac_ros.graph.parts import Graph, Process, find_package, need_packages
from caac_ros.robot.display import urdf_in_frame
from caac_ros.robot.franka import franka
from caac_ros.robot.model import RobotModel

_TRANSFORMS = "robot_state_publisher"
# Two arms in two namespaces have the same frames, so each gets transform topics of its own.
_OWN_TRANSFORMS = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static", "--"]


def shown_robot(setting: Callable[[str], Any]) -> tuple[RobotModel, str]:
    """The arm, and its URDF with the frame of our markers at the root."""
    robot = franka(setting("robot_type"), setting("hand"), stand_in=True)
    return robot, urdf_in_frame(robot.description, setting("base_frame") or "base")


def shows_arm(values: Mapping[str, Any]) -> bool:
    """Whether that falls to us: Franka's ROS drivers publish all of it themselves."""
    return bool(values["show_arm"] or values["rviz"]) and values["backend"] != "franka"


def add_display(graph: Graph, values: Mapping[str, Any]) -> None:
    clock, ours = {"use_sim_time": values["use_sim_time"]}, shows_arm(values)
    if ours and find_package(_TRANSFORMS):
        settings = {"robot_description": shown_robot(values.__getitem__)[1], **clock}
        settings["publish_frequency"] = 100.0  # so that it drops none of the joint states
        graph.processes.append(Process(_TRANSFORMS, _TRANSFORMS, settings, _OWN_TRANSFORMS))
    elif ours:
        graph.notes.append(f"{_TRANSFORMS} is not installed: without its TF, RViz shows no arm.")
    if values["rviz"]:
        need_packages("rviz:=true", "rviz2")
        # Not every driver has a frame named base, but each has the arm's first link.
        frame = values["base_frame"] or ("base" if ours else f"{values['robot_type']}_link0")
        view = ["-d", str(config_directory() / "ros" / "caac.rviz"), "-f", frame]
        graph.processes.append(Process("rviz2", "rviz2", clock, view + _OWN_TRANSFORMS * ours))
