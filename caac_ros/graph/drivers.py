"""The other packages' processes that the gazebo and franka backends add to the graph."""

import atexit
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from caac_ros.errors import CaacError, require
from caac_ros.files import config_directory
from caac_ros.graph import topics
from caac_ros.graph.parts import Graph, Include, Process, find_package, need_packages
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.model import RobotModel
from caac_ros.robot.names import franka_type, joint_names
from caac_ros.scenario import Scenario
from caac_ros.sim.gazebo.install import find_harmonic, need_harmonic
from caac_ros.sim.gazebo_world import write_world
from caac_ros.teleop.step_grid import CAUTIOUS_LEAD


def gazebo_node() -> str:
    """Lock-step needs Gazebo's Python bindings. Without them, ros_gz bridges a free-running one."""
    if find_package("ros_gz_sim") and find_harmonic() is None:
        return "gazebo_adapter"
    need_harmonic()
    return "gazebo_simulator"


def add_gazebo(graph: Graph, values: Mapping[str, Any], scenario: Scenario) -> None:
    prefix = need_packages("the gazebo backend", "ros_gz_sim", "ros_gz_bridge", "ros_gz_interfaces")
    folder = Path(tempfile.mkdtemp(prefix="caac_world_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    root = f"/{graph.namespace}/".replace("//", "/")
    # ros_gz_sim's launch file names the Gazebo release that it was built for.
    launcher = prefix / "share/ros_gz_sim/launch/gz_sim.launch.py"
    version = re.search(r"'gz_version',\s*default_value='(\d+)'", launcher.read_text())
    harmonic = version is None or int(version[1]) >= 7
    kinematics, height = Kinematics(values["tool_offset"]), values["working_height"]
    pace = values["real_time_factor"]
    world = write_world(folder, scenario, kinematics, height, root + topics.GAZEBO, harmonic, pace)
    # Above level 1, Gazebo warns at every trajectory that replaces another.
    flags = ["-r", "-v", "1", *([] if values["gazebo_gui"] else ["-s"]), str(world)]
    arguments = {"gz_args": shlex.join(flags), "on_exit_shutdown": "true"}
    graph.includes.append(Include("ros_gz_sim", "gz_sim.launch.py", arguments))
    bridged = [
        "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
        f"{root}{topics.GAZEBO_JOINT_STATES}@sensor_msgs/msg/JointState[gz.msgs.Model",
        f"{root}{topics.GAZEBO_CONTACTS}@ros_gz_interfaces/msg/Contacts[gz.msgs.Contacts",
        f"{root}{topics.GAZEBO_TRAJECTORY}@trajectory_msgs/msg/JointTrajectory]gz.msgs.JointTrajectory",
    ]
    graph.processes.append(Process("ros_gz_bridge", "parameter_bridge", arguments=bridged))


def add_franka(graph: Graph, values: Mapping[str, Any]) -> None:
    robot_type, fake = values["robot_type"], values["use_fake_hardware"]
    if not values["attach"]:
        if robot_type == "panda":
            raise CaacError(
                "robot_type: franka_ros2 cannot start a 'panda'; start a Panda driver and give "
                "attach:=true, or use 'fer', which is franka_ros2's name for that arm's model"
            )
        if not values["robot_ip"] and not fake:
            raise CaacError("robot_ip: missing; give it, or attach:=true for a running driver")
        need_packages("starting the robot's driver", "franka_bringup")
        arguments = {
            "robot_type": robot_type,
            # Before franka_ros2 2.2 and 3.2 these two choose the robot, and default to the FR3.
            "arm_id": robot_type,
            "urdf_file": f"{robot_type}/{robot_type}.urdf.xacro",
            "arm_prefix": "",
            "robot_ip": "unused" if fake else values["robot_ip"],
            "use_fake_hardware": str(fake).lower(),
            "load_gripper": str(values["hand"]).lower(),
            "namespace": graph.namespace,
        }
        graph.includes.append(Include("franka_bringup", "franka.launch.py", arguments))
    need_packages("the franka backend", "controller_manager", "joint_trajectory_controller")
    shipped = config_directory() / "ros"
    # The controller manager opens the file itself, from its own working directory.
    configuration = Path(values["controller_file"] or shipped / f"controller_{robot_type}.yaml")
    configuration = configuration.expanduser().absolute()
    if not configuration.is_file():
        raise CaacError(f"controller_file: {configuration} is not a file")
    spawn = [values["trajectory_controller"], "--param-file", str(configuration)]
    if fake:  # Mock hardware does not move under torques.
        spawn += ["--param-file", str(shipped / "controller_mock.yaml")]
    graph.processes.append(Process("controller_manager", "spawner", arguments=spawn))


def fit_libfranka(values: dict[str, Any]) -> None:
    for name in ("use_fake_hardware", "attach", "controller_file"):
        if values[name]:  # Whoever asks for mock hardware must not get the robot.
            raise CaacError(
                f"{name}: is for backend:=franka; libfranka drives the robot at robot_ip"
            )
    if values["state_source"] not in ("current_pose", "joint_states"):
        raise CaacError("state_source: libfranka has current_pose and joint_states; leave it out")
    check_libfranka(values["robot_ip"], values["use_sim_time"])
    values["end_effector_offset"] = [*values["tool_offset"], 0.0]
    # The driver reads 30 to 40 ms ahead. Under a shorter lead it would find each plan's stop there.
    values["lead_time"] = max(values["lead_time"], CAUTIOUS_LEAD)


def driven_franka(robot: RobotModel) -> str:
    """The robot's type, if libfranka can drive it."""
    kind = franka_type(robot.joint_names)
    if not kind or robot.joint_names != joint_names(kind):
        raise CaacError(
            "scenario: libfranka moves all seven joints of a Franka; lock none of them, and put "
            "the tool beyond the last"
        )
    return kind


def check_libfranka(robot_ip: str, use_sim_time: bool) -> None:
    if not robot_ip:
        raise CaacError("robot_ip: missing; give the robot's address")
    if use_sim_time:
        raise CaacError("use_sim_time: a robot moves in real time; leave it out")
    require("franky", "libfranka")
