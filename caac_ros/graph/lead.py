"""Whether the controller feeds torque forward, and for which gains."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from caac_ros.control.feed_forward import FeedForward
from caac_ros.errors import CaacError
from caac_ros.graph.drivers import gazebo_node
from caac_ros.robot.franka import franka
from caac_ros.robot.gains import joint_gains, read_gains
from caac_ros.robot.model import RobotModel


def open_feed_forward(
    setting: Callable[[str], Any], robot: RobotModel | None = None
) -> FeedForward | None:
    """From a node's settings. A node cannot see how its robot is controlled, so "auto" is none."""
    wanted, file, stiffness = map(setting, ("feed_forward", "controller_file", "stiffness"))
    if wanted != "torque":
        return None
    robot = robot or franka(setting("robot_type"), hand=False, stand_in=True)
    path = Path(file).expanduser() if file else None
    return FeedForward(robot, joint_gains(robot, stiffness, path))


def choose_feed_forward(values: dict[str, Any], robot: RobotModel | None = None) -> list[str]:
    """Settle the launch's `feed_forward` by its back end. Returns notes for the user."""
    backend, asked = values["backend"], values["feed_forward"]
    # The Gazebo that ros_gz bridges has stiff gains of its own.
    simulated = backend == "mujoco" or (backend == "gazebo" and gazebo_node() != "gazebo_adapter")
    values["controller_file" if simulated else "stiffness"] = "" if simulated else 1.0
    soft = simulated or (backend == "franka" and not values["use_fake_hardware"])
    # Of another maker's controller we know only what its file says.
    soft |= backend == "ros2_control" and bool(values["controller_file"])
    if asked == "torque" and not soft:
        raise CaacError(
            "feed_forward: 'torque' needs an arm under a trajectory controller's gains; "
            "this one would really go where the lead points"
        )
    values["feed_forward"] = "torque" if soft and asked != "none" else "none"
    try:
        if robot or backend != "ros2_control":  # Else the node checks, once it has the URDF.
            open_feed_forward(values.__getitem__, robot)
        elif soft:
            read_gains(Path(values["controller_file"]).expanduser(), [])
    except CaacError as error:
        if asked == "torque":
            raise
        values["feed_forward"] = "none"
        return [f"No torque is fed forward: {error}"]
    return []
