"""The peg maze on a Franka arm. Read docs/real-arm.md first."""

from launch import LaunchDescription

from caac_ros.graph.launch import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(backend="franka")
