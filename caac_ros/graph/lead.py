"""Whether the controller feeds torque forward, for which gains, and what they can follow."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from caac_ros.control.derating import followable_share
from caac_ros.control.feed_forward import FeedForward
from caac_ros.errors import CaacError
from caac_ros.graph.drivers import gazebo_node
from caac_ros.robot.franka import franka
from caac_ros.robot.gains import joint_gains, read_gains
from caac_ros.robot.model import RobotModel
from caac_ros.scenario import ArmScenario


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
    backend, asked, soft = values["backend"], values["feed_forward"], _is_soft(values)
    simulated = soft and backend in ("mujoco", "gazebo")
    values["controller_file" if simulated else "stiffness"] = "" if simulated else 1.0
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


def choose_acceleration_scale(values: dict[str, Any], scenario: ArmScenario) -> list[str]:
    """Unless it is given, what a soft arm can follow. Returns notes for the user."""
    if values["acceleration_scale"] is not None or not _is_soft(values):
        return []
    share = values["acceleration_scale"] = followable_share(scenario, joint_gains(scenario.robot))
    note = (
        f"This arm's torques change too slowly for a clearance of {scenario.clearance:g} m: "
        f"{share:.0%} of acceleration_limit is used. acceleration_scale overrides that."
    )
    return [note] * (share < 1)


def _is_soft(values: dict[str, Any]) -> bool:
    """Whether the joints are under a PD law on their torques."""
    if (backend := values["backend"]) == "gazebo":
        return gazebo_node() != "gazebo_adapter"  # The one that ros_gz bridges has stiff gains.
    if backend == "ros2_control":  # Of another maker's controller we know only what its file says.
        return bool(values["controller_file"])
    return bool(backend == "mujoco" or (backend == "franka" and not values["use_fake_hardware"]))
