"""The graph as a ROS 2 launch description."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from caac_ros.graph.description import ARGUMENTS, describe
from caac_ros.graph.names import ignored, refuse_near_misses


def launch_description(**defaults: str) -> LaunchDescription:
    """Declare every argument, with some defaults replaced, and start the graph they describe."""
    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=defaults.get(name, parameter.default_text),
            description=parameter.description,
            choices=list(parameter.choices) or None,
        )
        for name, parameter in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    refuse_near_misses(given, "launch argument")
    graph = describe({name: given[name] for name in ARGUMENTS})
    warnings = [f"warning: {line}" for line in ignored(given, ARGUMENTS, "launch argument")]
    actions: list[Any] = [LogInfo(msg=note) for note in [*warnings, *graph.notes]]
    for include in graph.includes:
        path = PathJoinSubstitution([FindPackageShare(include.package), "launch", include.file])
        source, arguments = PythonLaunchDescriptionSource(path), include.arguments.items()
        # The group keeps the include's arguments from overwriting ours of the same name.
        actions.append(GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments)]))
    # A node's death must not take the robot's driver down, so only a simulator is essential.
    for process in graph.processes:
        parameters = {
            name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for name, value in process.parameters.items()
        }
        node = Node(
            package=process.package,
            executable=process.executable,
            namespace=graph.namespace or None,
            parameters=[parameters] if parameters else None,
            arguments=list(process.arguments),
            additional_env=graph.environment,
            output="screen",
            on_exit=[Shutdown()] if process.essential else None,
        )
        actions.append(node)
    return actions
