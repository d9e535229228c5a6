"""Which processes make up the graph. Both `ros2 launch` and `caac run` start exactly these."""

import os
from collections.abc import Mapping
from typing import Any

from caac_ros.control.reach import check_reach, start_joints
from caac_ros.errors import CaacError, require
from caac_ros.graph import topics
from caac_ros.graph.display import add_display, needs_display
from caac_ros.graph.drivers import add_franka, add_gazebo, fit_libfranka, gazebo_node
from caac_ros.graph.inputs import awaits_description, open_arm, open_sets
from caac_ros.graph.lead import choose_acceleration_scale, choose_feed_forward
from caac_ros.graph.parameters import PARAMETERS, SIMULATED_HEIGHT, check_namespace
from caac_ros.graph.parts import Graph, Process, find_package
from caac_ros.graph.whole_arm import TOOL_ONLY, fit_whole_arm
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import PANDA
from caac_ros.scenario import Scenario
from caac_ros.scenario.field import suggestion
from caac_ros.scenario.loader import geometric
from caac_ros.sets.findings import check_start
from caac_ros.teleop.layout import SPACENAV, load_layout
from caac_ros.teleop.reference import tracking_bound
from caac_ros.teleop.step_grid import USUAL_LOOKAHEAD, lead_for

PACKAGE = "caac_ros"
_DERIVED = ("tracking_error", "drive_joints", "require_controller")
ARGUMENTS = {name: parameter for name, parameter in PARAMETERS.items() if name not in _DERIVED}
# game_controller_node repeats a message only after a spell with no events, and publishes no event
# inside its own dead zone. With none, a stick that jitters is published, and ours takes it out.
JOY_PARAMETERS = {"autorepeat_rate": 50.0, "sticky_buttons": False, "deadzone": 0.0}
_SIMULATED_PEG = [0.0, 0.0, 0.1]
_SCENE = ["scenario", "artifact"]
_STATE = ["state_source", "base_frame", "robot_type", "tool_offset", "end_effector_offset"]
_DRIVER = ["joint_states_topic", "trajectory_controller"]
_SIMULATED_ARM = [*_SCENE, *_DRIVER, "working_height", "tool_offset"]
NODE_PARAMETERS = {
    "safety_filter": [
        *_SCENE,
        *_STATE,
        *("solver", "lead_time", "speed_scale", "require_arming", "log", "gamepad", "input_mode"),
        *(
            "viewpoint",
            "joy_timeout",
            "dead_zone",
            "rumble",
            "state_timeout",
            "working_height",
            "require_controller",
        ),
        *(
            "command_timeout",
            "acceleration_scale",
            "tool_speed",
            "turn_speed",
            "joint_states_topic",
        ),
    ],
    "cartesian_velocity_controller": [
        *_STATE,
        *("state_timeout", "drive_joints", "tracking_error", "rate", "position_gain", "lookahead"),
        *("feed_forward", "controller_file", "stiffness", "scenario", *_DRIVER),
    ],
    "cockpit": [
        *_SCENE,
        *_STATE,
        "state_timeout",
        "viewpoint",
        "port",
        "browser",
        "joint_states_topic",
    ],
    "chasing_ball": ["scenario", "chase", "joint_states_topic"],
    "arm_simulator": ["scenario", *_DRIVER],
    "point_simulator": [*_SCENE, "working_height", "lag", "delay", "sensor_delay", "noise", "rate"],
    "mujoco_simulator": [*_SIMULATED_ARM, "stiffness", "friction", "unknown_load", "inertia_scale"],
    "arm_display": [
        *("scenario", "backend", "robot_type", "base_frame", "tool_offset"),
        *("drive_joints", "hand", "joint_states_topic"),
    ],
    "libfranka_driver": [
        *("scenario", "robot_ip", "robot_type", "tool_offset", "base_frame"),
        *("hand", "grasp_force", *_DRIVER),
    ],
    "gazebo_simulator": [*_SIMULATED_ARM, "stiffness", "gazebo_gui", "real_time_factor"],
    "gazebo_adapter": _SIMULATED_ARM,
}


def describe(arguments: Mapping[str, Any]) -> Graph:
    """Check the launch arguments and the scenario, before anything starts, and list the graph."""
    for name in arguments.keys() - ARGUMENTS.keys():
        raise CaacError(f"{name}: unknown argument; {suggestion(name, ARGUMENTS)}")
    values = {name: p.parse(arguments.get(name, p.default)) for name, p in PARAMETERS.items()}
    check_namespace(values["namespace"])
    if values["log"] and os.path.exists(os.path.expanduser(values["log"])):
        raise CaacError(f"log: {values['log']} exists already; name a new file")
    layout, backend = load_layout(values["gamepad"]), values["backend"]
    described_later = awaits_description(values["scenario"])
    arm = None if described_later else open_arm(values["scenario"])
    scenario, robot = None, arm.robot if arm else None
    if arm or described_later:
        fit_whole_arm(values, robot)
    elif values["chase"]:
        raise CaacError("chase: needs a scenario with a robot, such as panda_shelf")
    else:
        sets = open_sets(values["scenario"], values["artifact"])
        scenario = geometric(sets.scenario)
        check_start(sets)
        _fit_backend(values, scenario)
    graph = Graph(values["namespace"].strip("/"), [], [], choose_feed_forward(values, robot))
    graph.notes.extend(choose_acceleration_scale(values, arm) if arm else [])
    own = ["safety_filter", "cartesian_velocity_controller"]
    built_in = "point_simulator" if scenario else "arm_simulator"
    own += {"sim": [built_in], "mujoco": ["mujoco_simulator"]}.get(backend, [])
    own += ["libfranka_driver"] * (backend == "libfranka")
    own += ([gazebo_node()] if backend == "gazebo" else []) + ["cockpit"] * values["cockpit"]
    own += ["arm_display"] * needs_display(values, whole_arm=scenario is None)
    own += ["chasing_ball"] * bool(values["chase"])
    clock = {"use_sim_time": values["use_sim_time"]}
    for name in own:
        keys = [key for key in NODE_PARAMETERS[name] if scenario or key not in TOOL_ONLY]
        if scenario and name == "cartesian_velocity_controller":
            keys.remove("scenario")
        settings = {key: values[key] for key in keys if values[key] not in ("", None)}
        leads_clock = name == "gazebo_simulator"
        settings |= {} if leads_clock else clock
        if (
            scenario
            and name == "arm_display"
            and backend == "sim"
            and not any(values["tool_offset"])
        ):
            settings["tool_offset"] = _SIMULATED_PEG
        graph.processes.append(Process(PACKAGE, name, settings, essential=leads_clock))
    if scenario and "gazebo_adapter" in own:
        add_gazebo(graph, values, scenario)
    if backend == "franka":
        add_franka(graph, values)
    if values["joy"]:
        _add_pad(graph, layout.driver)
    add_display(graph, values, robot)
    return graph


def _add_pad(graph: Graph, driver: str) -> None:
    if driver == SPACENAV and find_package("spacenav"):
        renamed = ["--ros-args", "-r", f"spacenav/joy:={topics.JOY}", "--"]
        graph.processes.append(Process("spacenav", driver, arguments=renamed))
    elif driver == SPACENAV:
        graph.notes.append("The spacenav package is not installed: nothing reads a SpaceMouse.")
    elif find_package("joy"):
        graph.processes.append(Process("joy", driver, JOY_PARAMETERS))
    else:
        graph.notes.append("The joy package is not installed: a gamepad works through the cockpit.")


def _fit_backend(values: dict[str, Any], scenario: Scenario) -> None:
    if (backend := values["backend"]) == "ros2_control":
        raise CaacError("backend: ros2_control needs a scenario with a robot; or use franka")
    values["tracking_error"] = float(tracking_bound(scenario).min())
    values["drive_joints"], values["require_controller"] = backend != "sim", True
    values["use_sim_time"] |= backend == "gazebo"
    values["lead_time"] = lead_for(values["lead_time"], values["lookahead"])
    if all(values[name] == PARAMETERS[name].default for name in ("lag", "delay")):
        # The built-in simulator stands in for the robot that `lookahead` describes.
        values["delay"] += max(values["lookahead"] - USUAL_LOOKAHEAD, 0.0)
    if backend == "libfranka":
        fit_libfranka(values)
    if backend in ("franka", "libfranka"):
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
