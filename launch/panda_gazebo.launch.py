"""The peg maze in Gazebo."""

from launch import LaunchDescription

from caac_ros.graph.launch import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(backend="gazebo")
