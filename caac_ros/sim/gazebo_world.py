"""The world for a Gazebo that runs by itself behind ros_gz's bridge, as Fortress must.

Gazebo's own trajectory controller drives the joints. It jumps from point to point, so it gets
stiffer gains than the robot's.

On a reset that controller aims at zero again, but Fortress leaves the joints where they are.
There the initial target is NaN, which Gazebo's PID answers with no torque: only the damping acts
until the next command. No gain is integral, since a reset is one step of negative length.
"""

from pathlib import Path

from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario import Scenario
from caac_ros.sim.gazebo.servos import servos
from caac_ros.sim.gazebo.world import Axis, World, plugin, solid_stage

STIFFNESS = 6.0  # as a multiple of the robot's
# SDF has no motor inertia, and without some the light wrist is unstable under these gains.
_MOTOR_SHARE = 0.3
# Keeps the arm slow if a command from before a reset arrives after it.
_TORQUE_SHARE = 0.2


def write_world(
    folder: Path,
    scenario: Scenario,
    kinematics: Kinematics,
    height: float,
    topics: str,
    harmonic: bool,
    pace: float = 1.0,
) -> Path:
    """Write the world and its meshes. Gazebo's topics are named under `topics`."""
    stage = solid_stage(scenario, kinematics, height)
    world = World(folder, stage)
    drives = servos(stage.robot, world.joints, STIFFNESS)
    # The controller matches the gains to joints by their order.
    control = f"<topic>{topics}/joint_trajectory</topic>" + "".join(
        f"<joint_name>{world.joint_name(joint)}</joint_name>"
        f"<initial_position>{0 if harmonic else 'nan'}</initial_position>"
        f"<position_p_gain>{drive.p}</position_p_gain><velocity_p_gain>{drive.d}</velocity_p_gain>"
        f"<position_cmd_min>{-_TORQUE_SHARE * drive.effort:g}</position_cmd_min>"
        f"<position_cmd_max>{_TORQUE_SHARE * drive.effort:g}</position_cmd_max>"
        for joint, drive in zip(world.joints, drives, strict=True)
    )
    reported = "".join(f"<joint_name>{world.joint_name(j)}</joint_name>" for j in world.joints)
    plugins = plugin(
        "JointStatePublisher", f"<topic>{topics}/joint_states</topic>{reported}", harmonic
    )
    plugins += plugin("JointTrajectoryController", control, harmonic)
    axes = [Axis(drive.damping, _MOTOR_SHARE * drive.armature, drive.effort) for drive in drives]
    return world.write(plugins, axes, f"{topics}/contacts", pace, harmonic)
