"""The node behind `caac doctor` and `caac teach`. It publishes no command."""

import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS, check_namespace
from caac_ros.nodes.base import CaacNode, limit_exit_time
from caac_ros.nodes.state_source import StateSource
from caac_ros.polytope import Array

_DISCOVERY_TIME = 3.0
_PATIENCE = 5.0
_WITH_SETTINGS = ("cartesian_velocity_controller", "safety_filter")
_Node = TypeVar("_Node", bound=CaacNode)


class Listener(CaacNode):
    """Its settings are those `given`, or else the running nodes', or else the defaults.

    `running` holds the parameters of each node that has answered, by its name.
    """

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        super().__init__(name)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self.wait(lambda: set(_WITH_SETTINGS) <= set(self.neighbours()), _DISCOVERY_TIME)
        self.running = {name: self._parameters_of(name) for name in _WITH_SETTINGS}
        self._settings = {k: v for values in self.running.values() for k, v in values.items()}
        self._settings |= given
        self.set_parameters([Parameter("use_sim_time", value=self.setting("use_sim_time"))])

    def setting(self, name: str) -> Any:
        parameter = PARAMETERS[name]
        return parameter.parse(self._settings.get(name, parameter.default))

    def knows(self, name: str) -> bool:
        return name in self._settings

    def neighbours(self) -> list[str]:
        """The names of the nodes in our namespace."""
        nodes = self.get_node_names_and_namespaces()
        return [name for name, namespace in nodes if namespace == self.get_namespace()]

    def wait(self, condition: Callable[[], Any], timeout: float) -> Any:
        """The first true result of `condition`, or its last one after `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while not (result := condition()) and time.monotonic() < deadline:
            self._spinner.spin_once(timeout_sec=0.01)
        return result

    def tool_watcher(self, seconds: float) -> Callable[[], Array]:
        """A function that returns the tool's positions over the next `seconds`, shape `(k, 3)`."""
        if self.setting("state_source") != "current_pose":  # The others refuse a guided arm.
            self._settings["state_source"] = "joint_states"
        source = StateSource(self)

        def watch() -> Array:
            source.poll()  # What has been waiting is old.
            positions, began = list[Array](), time.monotonic()
            while len(positions) < 5 or time.monotonic() < began + seconds:
                measurement = self.wait(source.poll, _PATIENCE)
                if measurement is None:
                    raise CaacError("the robot's state does not come; caac doctor may say why")
                if measurement.problem:
                    raise CaacError(measurement.problem)
                positions.append(measurement.position)
            return np.array(positions)

        return watch

    def _parameters_of(self, node: str) -> dict[str, Any]:
        if node not in self.neighbours():
            return {}
        listed = self._call(ListParameters, f"{node}/list_parameters")
        names: Sequence[str] = [name for name in listed.result.names if name in PARAMETERS]
        values = self._call(GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def _call(self, kind: Any, service: str, **request: Any) -> Any:
        client = self.create_client(kind, service)
        # An answer is lost if it is sent before the server has discovered us: so ask again.
        for _ in range(4):
            if self.wait(client.service_is_ready, _PATIENCE / 2):
                answer = client.call_async(kind.Request(**request))
                if self.wait(answer.done, _PATIENCE / 2):
                    return answer.result()
        raise CaacError(
            f"{service} does not answer; the node is frozen, still starting or was just killed"
        )


@contextmanager
def own_node(make: Callable[[], _Node], namespace: str) -> Iterator[_Node]:
    """A node in the process of a command, which keeps its own handling of Ctrl-C."""
    check_namespace(namespace)
    arguments = ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}"]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = None
    try:
        yield (node := make())
    finally:
        limit_exit_time()
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
        signal.alarm(0)


def listening(
    name: str, namespace: str, given: Mapping[str, Any]
) -> AbstractContextManager[Listener]:
    return own_node(lambda: Listener(name, given), namespace)
