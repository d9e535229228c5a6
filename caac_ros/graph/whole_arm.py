"""The launch arguments, fitted to a scenario that has a robot."""

from typing import Any

from caac_ros.errors import CaacError, require
from caac_ros.graph import topics
from caac_ros.graph.drivers import driven_franka, fit_libfranka
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.robot.model import RobotModel
from caac_ros.robot.names import franka_type
from caac_ros.sim.gazebo.install import need_harmonic

# The scenario's robot says all this, or there is nothing to say.
_REFUSED = ("artifact", "solver", "tool_offset", "end_effector_offset", "working_height")
TOOL_ONLY = {
    *_REFUSED,
    *("state_source", "robot_type", "input_mode", "drive_joints", "tracking_error"),
    *("position_gain", "lookahead"),
}


def fit_whole_arm(values: dict[str, Any], robot: RobotModel | None) -> None:
    """There is no `robot` yet if its URDF comes from a topic."""
    backend = values["backend"]
    for name in _REFUSED:
        if values[name] != PARAMETERS[name].parse(PARAMETERS[name].default):
            raise CaacError(f"{name}: is for a tool point, and this scenario guards the whole arm")
    values["require_controller"] = True
    values["use_sim_time"] |= backend == "gazebo"
    values["require_arming"] |= backend in ("franka", "libfranka", "ros2_control")
    if backend == "ros2_control":
        values["joint_states_topic"] = values["joint_states_topic"] or topics.ALL_JOINT_STATES
    elif backend in ("franka", "libfranka"):
        _fit_franka(values, robot)
    elif backend == "mujoco":
        require("mujoco", "mujoco")
    elif backend == "gazebo":
        need_harmonic()  # Behind ros_gz's bridge, nothing would keep the arm on its plan.


def _fit_franka(values: dict[str, Any], robot: RobotModel | None) -> None:
    if robot is None or not (kind := franka_type(robot.joint_names)):
        raise CaacError(
            f"backend: {values['backend']} needs a scenario with a Franka, such as robot: fr3; "
            "for any other arm, start its driver and give backend:=ros2_control"
        )
    values["robot_type"] = kind
    # Another maker's gripper is not the driver's business.
    values["hand"] |= f"{kind}_finger_joint1" in robot.description.joints
    if values["backend"] == "libfranka":
        fit_libfranka(values)
        driven_franka(robot)
