"""The processes that show the arm: its description, its transforms, and RViz."""

from collections.abc import Callable, Mapping
from typing import Any

from caac_ros.files import config_directory
from caac_ros.graph.inputs import awaits_description
from caac_ros.graph.parts import Graph, Process, find_package, need_packages
from caac_ros.robot.display import urdf_in_frame
from caac_ros.robot.franka import franka
from caac_ros.robot.model import RobotModel

_TRANSFORMS = "robot_state_publisher"
# Two arms in two namespaces have the same frames, so each gets transform topics of its own.
_OWN_TRANSFORMS = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static", "--"]


def shown_robot(setting: Callable[[str], Any], robot: RobotModel | None) -> tuple[RobotModel, str]:
    """A whole arm's `robot`, or else a Franka, and a URDF that has the frame of our markers."""
    frame, hand = setting("base_frame"), setting("hand")
    frame = frame or (robot.description.root if robot else "base")
    robot = robot or franka(setting("robot_type"), hand, stand_in=True)
    return robot, urdf_in_frame(robot.description, frame)


def describes_arm(setting: Callable[[str], Any]) -> bool:
    """Whether that falls to us: a ROS driver publishes the URDF, the joints and TF itself."""
    driver = setting("backend") in ("franka", "ros2_control")
    return not (driver or awaits_description(setting("scenario")))


def needs_display(values: Mapping[str, Any], whole_arm: bool) -> bool:
    """Whether to start arm_display. A tool point's walls are drawn by the filter."""
    wanted = values["show_arm"] or values["rviz"]
    return bool(wanted) and (whole_arm or describes_arm(values.__getitem__))


def add_display(graph: Graph, values: Mapping[str, Any], robot: RobotModel | None) -> None:
    """There is a `robot` if the scenario has a URDF."""
    clock, ours = {"use_sim_time": values["use_sim_time"]}, needs_display(values, whole_arm=False)
    if ours and find_package(_TRANSFORMS):
        settings = {"robot_description": shown_robot(values.__getitem__, robot)[1], **clock}
        settings["publish_frequency"] = 100.0  # so that it drops none of the joint states
        graph.processes.append(Process(_TRANSFORMS, _TRANSFORMS, settings, _OWN_TRANSFORMS))
    elif ours:
        graph.notes.append(f"{_TRANSFORMS} is not installed: without its TF, RViz shows no arm.")
    if values["rviz"]:
        need_packages("rviz:=true", "rviz2")
        frame = values["base_frame"] or _root(values, robot, ours)
        view = ["-d", str(config_directory() / "ros" / "caac.rviz"), "-f", frame]
        graph.processes.append(Process("rviz2", "rviz2", clock, view + _OWN_TRANSFORMS * ours))


def _root(values: Mapping[str, Any], robot: RobotModel | None, ours: bool) -> str:
    if robot is not None:
        return robot.description.root
    if awaits_description(values["scenario"]):
        return "base_link"  # As ROS's conventions have it; the URDF is not known yet.
    # Not every driver has a frame named base, but each has the arm's first link.
    return "base" if ours else f"{values['robot_type']}_link0"
