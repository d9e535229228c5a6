"""Which processes make up the graph. Both `ros2 launch` and `caac run` start exactly these."""

import atexit
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from caac_ros.arm.kinematics import Kinematics
from caac_ros.arm.models import PANDA
from caac_ros.arm.reach import check_reach, start_joints
from caac_ros.errors import CaacError, require
from caac_ros.files import config_directory
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_sets
from caac_ros.graph.parameters import PARAMETERS, SIMULATED_HEIGHT
from caac_ros.scenario import Scenario
from caac_ros.scenario.field import suggestion
from caac_ros.scenario.loader import geometric
from caac_ros.sets.findings import check_start
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.reference import tracking_bound

PACKAGE = "caac_ros"
_DERIVED = ("tracking_error", "drive_joints", "require_controller")
ARGUMENTS = {name: parameter for name, parameter in PARAMETERS.items() if name not in _DERIVED}
_SIMULATED_PEG = [0.0, 0.0, 0.1]
_SCENE = ["scenario", "artifact"]
_STATE = ["state_source", "base_frame", "robot_type", "tool_offset", "end_effector_offset"]
_SIMULATED_ARM = [*_SCENE, "working_height", "tool_offset"]
NODE_PARAMETERS = {
    "safety_filter": [
        *_SCENE,
        *_STATE,
        *("solver", "lead_time", "speed_scale", "require_arming", "log", "gamepad", "input_mode"),
        *(
            "viewpoint",
            "joy_timeout",
            "rumble",
            "state_timeout",
            "working_height",
            "require_controller",
        ),
    ],
    "cartesian_velocity_controller": [
        *_STATE,
        *("state_timeout", "drive_joints", "tracking_error", "rate", "position_gain", "lookahead"),
    ],
    "cockpit": [*_SCENE, *_STATE, "viewpoint", "port", "browser"],
    "point_simulator": [*_SCENE, "working_height", "lag", "delay", "sensor_delay", "noise"],
    "mujoco_simulator": [*_SIMULATED_ARM, "stiffness"],
    "gazebo_adapter": _SIMULATED_ARM,
}


@dataclass(frozen=True)
class Process:
    package: str
    executable: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    arguments: Sequence[str] = ()


@dataclass(frozen=True)
class Include:
    """Another package's launch file."""

    package: str
    file: str
    arguments: Mapping[str, str]


@dataclass(frozen=True)
class Graph:
    namespace: str
    processes: list[Process]
    includes: list[Include]
    notes: list[str]

    @property
    def environment(self) -> dict[str, str]:
        # The matrices are tiny; idle BLAS threads would only spin on the cores that the nodes need.
        return {"OPENBLAS_NUM_THREADS": "1"}


def find_package(name: str) -> Path | None:
    """The install prefix of a ROS package in the sourced workspaces."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    marker = Path("share/ament_index/resource_index/packages") / name
    return next((prefix for prefix in prefixes if (prefix / marker).is_file()), None)


def describe(arguments: Mapping[str, Any]) -> Graph:
    """Check the launch arguments and the scenario, before anything starts, and list the graph."""
    for name in arguments.keys() - ARGUMENTS.keys():
        raise CaacError(f"{name}: unknown argument; {suggestion(name, ARGUMENTS)}")
    values = {name: p.parse(arguments.get(name, p.default)) for name, p in PARAMETERS.items()}
    if not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", values["namespace"], re.ASCII):
        raise CaacError("namespace: use letters, digits and underscores, as in 'left_arm'")
    if values["log"] and os.path.exists(os.path.expanduser(values["log"])):
        raise CaacError(f"log: {values['log']} exists already; name a new file")
    layout, sets = load_layout(values["gamepad"]), open_sets(values["scenario"], values["artifact"])
    scenario, backend = geometric(sets.scenario), values["backend"]
    check_start(sets)
    _fit_backend(values, scenario)
    graph = Graph(values["namespace"].strip("/"), [], [], [])
    own = ["safety_filter", "cartesian_velocity_controller"]
    own += {"sim": ["point_simulator"], "mujoco": ["mujoco_simulator"]}.get(backend, [])
    own += ["gazebo_adapter"] * (backend == "gazebo") + ["cockpit"] * values["cockpit"]
    clock = {"use_sim_time": values["use_sim_time"]}
    for name in own:
        settings = {
            key: values[key] for key in NODE_PARAMETERS[name] if values[key] not in ("", None)
        }
        graph.processes.append(Process(PACKAGE, name, {**settings, **clock}))
    if backend == "gazebo":
        _add_gazebo(graph, values, scenario)
    if backend == "franka":
        _add_franka(graph, values)
    if values["joy"] and find_package("joy"):
        repeat = {"autorepeat_rate": 50.0, "sticky_buttons": False}
        graph.processes.append(Process("joy", layout.driver, repeat))
    elif values["joy"]:
        graph.notes.append("The joy package is not installed: a gamepad works through the cockpit.")
    if values["rviz"]:
        _need("rviz:=true", "rviz2")
        view = ["-d", str(config_directory() / "ros" / "caac.rviz")]
        graph.processes.append(Process("rviz2", "rviz2", clock, view))
    return graph


def _fit_backend(values: dict[str, Any], scenario: Scenario) -> None:
    backend = values["backend"]
    values["tracking_error"] = float(tracking_bound(scenario).min())
    values["drive_joints"], values["require_controller"] = backend != "sim", True
    values["use_sim_time"] |= backend == "gazebo"
    if backend == "franka":
        values["require_arming"] = True
        if values["use_fake_hardware"]:  # Mock hardware has no state broadcaster.
            values["state_source"] = "joint_states"
        if values["working_height"] is None and scenario.dimension == 2:
            raise CaacError("working_height: missing; give the height of the tool's tip, in metres")
    else:
        if backend != "sim" and not any(values["tool_offset"]):
            values["tool_offset"] = _SIMULATED_PEG
        if values["working_height"] is None:
            values["working_height"] = SIMULATED_HEIGHT
        values["robot_type"], values["end_effector_offset"] = "panda", [*values["tool_offset"], 0.0]
    kinematics, height = Kinematics(values["tool_offset"]), values["working_height"] or 0.0
    if backend != "sim":
        check_reach(scenario, kinematics, height)
    if backend in ("mujoco", "gazebo"):
        start_joints(scenario, PANDA, kinematics, height)
    if backend == "mujoco":
        require("mujoco", "mujoco")


def _add_gazebo(graph: Graph, values: Mapping[str, Any], scenario: Scenario) -> None:
    from caac_ros.sim.gazebo_world import write_world

    _need("the gazebo backend", "ros_gz_sim", "ros_gz_bridge", "ros_gz_interfaces")
    folder = Path(tempfile.mkdtemp(prefix="caac_world_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    root = f"/{graph.namespace}/".replace("//", "/")
    # ros_gz_sim's launch file names the Gazebo release that it was built for.
    launcher = _need("", "ros_gz_sim") / "share/ros_gz_sim/launch/gz_sim.launch.py"
    version = re.search(r"'gz_version',\s*default_value='(\d+)'", launcher.read_text())
    harmonic = version is None or int(version[1]) >= 7
    kinematics, height = Kinematics(values["tool_offset"]), values["working_height"]
    world = write_world(folder, scenario, kinematics, height, root + topics.GAZEBO, harmonic)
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


def _add_franka(graph: Graph, values: Mapping[str, Any]) -> None:
    robot_type, fake = values["robot_type"], values["use_fake_hardware"]
    if not values["attach"]:
        if not values["robot_ip"] and not fake:
            raise CaacError("robot_ip: missing; give it, or attach:=true for a running driver")
        _need("starting the robot's driver", "franka_bringup")
        arguments = {
            "robot_type": robot_type,
            "arm_id": robot_type,  # Its name before franka_ros2 2.2 and 3.2.
            "robot_ip": values["robot_ip"] or "unused",
            "use_fake_hardware": str(fake).lower(),
            "load_gripper": "false",
            "namespace": graph.namespace,
        }
        graph.includes.append(Include("franka_bringup", "franka.launch.py", arguments))
    _need("the franka backend", "controller_manager", "joint_trajectory_controller")
    configuration = config_directory() / "ros" / f"controller_{robot_type}.yaml"
    spawn = [topics.TRAJECTORY_CONTROLLER, "--param-file", str(configuration)]
    if fake:  # Mock hardware does not move under torques.
        spawn += ["--param-file", str(configuration.with_name("controller_mock.yaml"))]
    graph.processes.append(Process("controller_manager", "spawner", arguments=spawn))


def _need(purpose: str, *packages: str) -> Path:
    """The first package's prefix, once all are known to be installed."""
    prefixes = {package: find_package(package) for package in packages}
    missing = [package for package, prefix in prefixes.items() if prefix is None]
    if missing:
        raise CaacError(
            f"{purpose} needs the ROS package{'s' * (len(missing) > 1)} {', '.join(missing)}; "
            "install and source that"
        )
    return prefixes[packages[0]] or Path()
