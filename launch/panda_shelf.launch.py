"""The whole arm at a shelf, on the built-in simulator or on the backend given."""

from launch import LaunchDescription

from caac_ros.graph.launch import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(scenario="panda_shelf")
