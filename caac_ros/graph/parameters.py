"""Every node parameter and launch argument: its default, its meaning, and its valid values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from caac_ros.errors import CaacError
from caac_ros.graph.topics import TRAJECTORY_CONTROLLER
from caac_ros.robot.limits import MODELS
from caac_ros.scenario.field import suggestion
from caac_ros.teleop.gamepad import DEAD_ZONE
from caac_ros.teleop.layout import DEFAULT_LAYOUT
from caac_ros.teleop.steering import INPUT_MODES, Settings
from caac_ros.teleop.step_grid import USUAL_LOOKAHEAD

SIMULATED_HEIGHT = 0.05
_WORDS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """Its kind follows from `default`. An empty default with `limits` is an optional number."""

    name: str
    default: Any
    description: str
    limits: tuple[float, float] | None = None
    choices: Sequence[str] = ()

    @property
    def constraint(self) -> str:
        if self.limits:
            return f"from {self.limits[0]:g} to {self.limits[1]:g}"
        return ", ".join(self.choices)

    @property
    def default_text(self) -> str:
        return str(self.default).lower() if isinstance(self.default, bool) else str(self.default)

    def parse(self, value: Any) -> Any:
        """The checked value, from a ROS parameter of any fitting type or from typed text."""
        text = str(value).strip()
        if isinstance(self.default, bool):
            if text.lower() not in _WORDS:
                raise CaacError(f"{self.name}: must be true or false, not '{text}'")
            return _WORDS[text.lower()]
        if isinstance(self.default, list):
            items = re.findall(r"[^\s,\[\]()]+", value) if isinstance(value, str) else value
            if not hasattr(items, "__len__") or len(items) != len(self.default):
                raise CaacError(f"{self.name}: must be {len(self.default)} numbers, not {text}")
            return [self._number(str(item)) for item in items]
        if self.limits:
            return None if text == self.default == "" else self._number(text)
        if self.choices and text not in self.choices:
            raise CaacError(
                f"{self.name}: unknown value '{text}'; {suggestion(text, self.choices)}"
            )
        return text

    def _number(self, text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        low, high = self.limits or (-math.inf, math.inf)
        whole = isinstance(self.default, int)
        if not low <= number <= high or (whole and not number.is_integer()):
            kind = "whole number" if whole else "number"
            hint = "; write a decimal point, not a comma" * bool(re.fullmatch(r"-?\d+,\d+", text))
            raise CaacError(f"{self.name}: must be a {kind} {self.constraint}, not '{text}'{hint}")
        return int(number) if whole else number


_P, _DEFAULTS = Parameter, Settings()
_SOURCES = ("current_pose", "robot_state", "franka_state", "joint_states")
_BACKENDS = ("sim", "mujoco", "gazebo", "franka", "libfranka", "ros2_control")
_ALL = [
    # The scenario and the filter
    _P("scenario", "", "Scenario file or shipped name; panda_maze unless there is an artifact"),
    _P("artifact", "", "File from caac compute; refused if it does not match a given scenario"),
    _P("solver", "exact", "Solver of the filter's problem", choices=("exact", "gurobi")),
    _P("lead_time", _DEFAULTS.lead_time, "Least time from a tick to its step, s", (0.02, 0.35)),
    _P("speed_scale", 1.0, "Share of the scenario's speed limit to use", (0.01, 1)),
    _P("acceleration_scale", "", "Share of a whole arm's acceleration limit to use", (0.01, 1)),
    _P("require_arming", False, "Wait for the arm button before moving; always so on hardware"),
    _P("require_controller", False, "Move only while the controller reports that it is ready"),
    _P("log", "", "New CSV file to write the run to"),
    # The operator
    _P("gamepad", DEFAULT_LAYOUT, "Gamepad layout file or shipped name"),
    _P("input_mode", _DEFAULTS.input_mode, "What the stick commands", choices=INPUT_MODES),
    _P("viewpoint", 0.0, "Heading that the operator faces, degrees from +x to +y", (-360, 360)),
    _P("joy_timeout", 0.25, "Silence after which the gamepad counts as gone, s", (0.02, 2)),
    _P("command_timeout", _DEFAULTS.command_timeout, "Silence that ends a stream, s", (0.02, 2)),
    _P("tool_speed", _DEFAULTS.tool_speed, "Of a full stick, and to a far target, m/s", (0.001, 3)),
    _P("turn_speed", _DEFAULTS.turn_speed, "The same for a turn, rad/s", (0.01, 6)),
    _P("dead_zone", DEAD_ZONE, "Deflection up to which an axis counts as at rest", (0, 0.3)),
    _P("rumble", 0.5, "Rumble at a correction as large as the acceleration limit", (0, 1)),
    # The robot
    _P("state_source", _SOURCES[0], "Where the tool's position comes from", choices=_SOURCES),
    _P("state_timeout", _DEFAULTS.state_timeout, "Age at which the state is stale, s", (0.02, 2)),
    _P("joint_states_topic", "", "By default joint_states, or franka/joint_states for a Franka"),
    _P("trajectory_controller", TRAJECTORY_CONTROLLER, "The joint_trajectory_controller's name"),
    _P("base_frame", "", "The only frame accepted for poses; by default any of Franka's bases"),
    _P("robot_type", "fr3", "Joint names and limits; simulators are Pandas", choices=list(MODELS)),
    _P("tool_offset", [0.0] * 3, "The tool's tip in the flange's frame, m", (-1, 1)),
    _P(
        "end_effector_offset",
        [0.0] * 4,
        "The end effector configured on the robot, in the flange's frame: x, y, z, yaw",
        (-7, 7),
    ),
    _P("working_height", "", "Height of the tool's tip in a planar scenario, m", (-1, 1.5)),
    # The controller
    _P("drive_joints", False, "Stream joint trajectories as well as the twist"),
    _P(
        "tracking_error",
        0.003,
        "Largest gap to the plan that the controller closes, m",
        (1e-6, 1e6),
    ),
    _P("rate", 100.0, "Rate of the twist, Hz", (10, 1000)),
    _P("position_gain", 8.0, "Twist per unit of position error, 1/s", (0, 50)),
    _P("lookahead", USUAL_LOOKAHEAD, "The robot's delay in following a twist, s", (0, 0.3)),
    _P(
        "feed_forward",
        "auto",
        "Lead the joint reference by the torque that it needs; auto does for soft gains",
        choices=("auto", "torque", "none"),
    ),
    # The simulators
    _P("stiffness", 1.0, "The simulated joints' stiffness, over the robot's", (0.1, 20)),
    _P("friction", "", "Dry friction of MuJoCo's joints, N m; by default the arm's own", (0, 10)),
    _P("unknown_load", 0.0, "Mass at MuJoCo's tool that no controller knows of, kg", (0, 5)),
    _P("inertia_scale", 1.0, "MuJoCo's inertias, over those of the description", (0.5, 2)),
    _P("lag", 0.012, "Time constant of the simulated velocity, s", (0, 1)),
    _P("delay", 0.008, "Delay of the simulated command, s", (0, 1)),
    _P("sensor_delay", 0.01, "Delay of the simulated pose, s", (0, 1)),
    _P("noise", 0.00005, "Standard deviation of the simulated pose, m", (0, 1)),
    _P("chase", 0.0, "Speed of a simulated ball that chases a whole arm, m/s; 0 for none", (0, 10)),
    # The libfranka driver
    _P("robot_ip", "", "The robot's address, for libfranka or for franka_ros2's bring-up"),
    _P("hand", False, "Drive a Franka Hand through libfranka"),
    _P("grasp_force", 20.0, "With which the Hand holds an object, N", (1, 70)),
    # The cockpit
    _P("port", 0, "The cockpit's port on 127.0.0.1; 0 picks a free one", (0, 65535)),
    _P("browser", True, "Open the cockpit in a browser"),
    # Launch only
    _P("backend", "sim", "What moves", choices=_BACKENDS),
    _P("namespace", "", "Namespace of every node and topic"),
    _P("use_sim_time", False, "Follow /clock; always so in Gazebo"),
    _P("cockpit", True, "Serve the cockpit"),
    _P("joy", True, "Start the joy package's node for the gamepad"),
    _P("show_arm", False, "Publish robot_description, joint_states and TF; always so with rviz"),
    _P("rviz", False, "Start RViz"),
    _P("gazebo_gui", True, "Show Gazebo's window"),
    _P("real_time_factor", 1.0, "Gazebo's pace; lower it if the nodes cannot keep up", (0.05, 1)),
    _P("use_fake_hardware", False, "Start the bring-up on ros2_control's mock hardware"),
    _P("attach", False, "Use a Franka driver that is already running"),
    _P("controller_file", "", "Replaces config/ros/controller_TYPE.yaml, for other gains"),
]
PARAMETERS = {parameter.name: parameter for parameter in _ALL}


def check_namespace(namespace: str) -> None:
    if not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", namespace, re.ASCII):
        raise CaacError("namespace: use letters, digits and underscores, as in 'left_arm'")
