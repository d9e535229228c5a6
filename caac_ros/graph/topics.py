"""Topic names. All but TF's are relative, so that namespaces and remapping work."""

from collections.abc import Sequence

from caac_ros.robot.names import franka_type

JOY = "joy"
JOY_FEEDBACK = "joy/set_feedback"
DIAGNOSTICS = "diagnostics"
CMD_ACCEL = "caac/cmd_accel"
USER_ACCEL = "caac/user_accel"
PLAN = "caac/plan"
JOINT_PLAN = "caac/joint_plan"
PLAN_RECEIPT = "caac/plan_receipt"
ASKED_JOINTS = "caac/asked_joints"
TWIST_COMMAND = "caac/twist_command"
POSE_COMMAND = "caac/pose_command"
JOINT_COMMAND = "caac/joint_command"
OBSTACLES = "caac/obstacles"
WORLD = "caac/world"
PLANNING_SCENE = "planning_scene"
MONITORED_SCENE = "monitored_planning_scene"
GET_SCENE = "get_planning_scene"
TF, TF_STATIC = "/tf", "/tf_static"
CMD_TWIST = "caac/cmd_twist"
MARKERS = "caac/markers"
CONTROLLER_STATUS = "caac/controller_status"
DRIVER_STATUS = "caac/driver_status"
ARMED = "caac/armed"
ARM_BUTTON = "caac/arm_button"
GRIPPER_COMMAND = "caac/gripper_command"
CLOCK_REACHED = "caac/clock_reached"
CURRENT_POSE = "franka_robot_state_broadcaster/current_pose"
ROBOT_STATE = "franka_robot_state_broadcaster/robot_state"
JOINT_STATES = "franka/joint_states"
ALL_JOINT_STATES = "joint_states"
ROBOT_DESCRIPTION = "robot_description"
TRAJECTORY_CONTROLLER = "caac_arm_controller"
TRAJECTORY = f"{TRAJECTORY_CONTROLLER}/joint_trajectory"
GAZEBO = "gazebo"
GAZEBO_JOINT_STATES = f"{GAZEBO}/joint_states"
GAZEBO_TRAJECTORY = f"{GAZEBO}/joint_trajectory"
GAZEBO_CONTACTS = f"{GAZEBO}/contacts"


def trajectory(controller: str) -> str:
    return f"{controller}/joint_trajectory"


def joint_states(given: str, joints: Sequence[str]) -> str:
    """The `given` topic, or else where the driver of an arm with these joints is the fastest."""
    return given or (JOINT_STATES if franka_type(joints) else ALL_JOINT_STATES)
