"""What every node shares: declared and checked parameters, polled topics, a clean exit."""

import gc
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from caac_ros.errors import CaacError
from caac_ros.graph.names import ignored, refuse_near_misses
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.graph.ros_arguments import mended
from caac_ros.nodes.lock_step import ClockFollower
from caac_ros.nodes.pace import keep_pace

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_EXIT_SECONDS = 3
_WIND_DOWN_SECONDS = 4.0


def best_effort(depth: int) -> QoSProfile:
    """Hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverReady(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class CaacNode(Node):
    """A node that polls all its topics may set `own_pace` in place of a timer.

    That is a tick which returns the seconds until the next, for which the node will `sleep`.
    """

    own_pace: Callable[[], float] | None = None

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.sleep: Callable[[float], None] = time.sleep
        refuse_near_misses(self._parameter_overrides, "parameter")

    def warn_of_unused_parameters(self) -> None:
        given = list(self._parameter_overrides)
        warnings = ignored(given, list(filter(self.has_parameter, given)), "parameter")
        if "--params-file" in sys.argv and not given:
            warnings.append(f"--params-file: it sets nothing for {self.get_fully_qualified_name()}")
        for warning in warnings:
            self.get_logger().warning(warning)

    def setting(self, name: str) -> Any:
        """Declare one of the package's parameters, and return its checked value."""
        parameter = PARAMETERS[name]
        if not self.has_parameter(name):
            # Dynamic typing lets `50` stand for `50.0`; the value is checked below.
            descriptor = ParameterDescriptor(
                description=parameter.description,
                additional_constraints=parameter.constraint,
                read_only=True,
                dynamic_typing=True,
            )
            self.declare_parameter(name, parameter.default, descriptor)
        return parameter.parse(self.get_parameter(name).value)

    def seconds(self) -> float:
        if not self._time_source.ros_time_is_active:
            return time.time()  # The same clock, without rclpy's objects.
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def polled(self, message_type: Any, topic: str, depth: int = 1) -> Callable[[], Sequence[Any]]:
        """Subscribe outside the executor, and return a function that takes what has arrived.

        A 1 kHz topic then costs one message per call, not a wake-up and a conversion for each.
        """
        subscription = self.unserved_subscription(message_type, topic, depth)
        return lambda: [message for message, _ in self.drain(subscription, raw=False)]

    def unserved_subscription(self, message_type: Any, topic: str, depth: int) -> Any:
        return self.unserved(message_type, topic, best_effort(depth))

    def unserved(self, message_type: Any, topic: str, qos: QoSProfile) -> Any:
        return self.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=_NeverReady()
        )

    @staticmethod
    def drain(subscription: Any, raw: bool) -> list[tuple[Any, dict[str, Any]]]:
        """Each waiting message, with what DDS knows of it."""
        waiting: list[tuple[Any, dict[str, Any]]] = []
        handle, kind, depth = (
            subscription.handle,
            subscription.msg_type,
            subscription.qos_profile.depth,
        )
        with handle:
            while len(waiting) < depth and (taken := handle.take_message(kind, raw)) is not None:
                waiting.append(taken)
        return waiting

    def wind_down(self) -> bool:
        """Called again and again once the node is told to end, until it says that it may."""
        return True

    def close(self) -> None:
        """Release what the node holds outside ROS."""


def limit_exit_time() -> None:
    """Fast DDS can spin for ever, holding the GIL, if a peer leaves at the same moment as we do."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_EXIT_SECONDS)


def _start_ros() -> None:
    with tempfile.TemporaryDirectory() as folder:
        arguments = mended(sys.argv, Path(folder))
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:  # All of rclpy's complaints about a command line.
            cause = " ".join(str(error).split(", at ")[0].split())
            raise CaacError(f"ROS refuses the arguments: {cause}") from None


def _spin(node: CaacNode, executor: SingleThreadedExecutor, done: Callable[[], bool]) -> None:
    if node.own_pace is not None:
        keep_pace(node.own_pace, node.sleep, executor, done)
        return
    while not done():
        executor.spin_once(timeout_sec=0.1)


def run(make_node: Callable[[], CaacNode]) -> int:
    """Spin one node on one thread until it is told to stop."""
    stopping: list[int] = []

    def stop(number: int, frame: Any) -> None:
        stopping.append(number)

    try:
        _start_ros()
        node = make_node()
        node.warn_of_unused_parameters()
    except (CaacError, ParameterException) as error:
        print(f"error: {error}", file=sys.stderr)
        limit_exit_time()
        return 1
    except KeyboardInterrupt:
        limit_exit_time()
        return 0
    # Ctrl-C arrives twice under launch, and must not interrupt a tick or the clean-up.
    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, stop)
    follower = ClockFollower(node) if node.get_parameter("use_sim_time").value else None
    gc.freeze()  # Keeps start-up's objects out of the collections that would delay a tick.
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        _spin(node, executor, lambda: bool(stopping))
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        _spin(node, executor, lambda: node.wind_down() or time.monotonic() > deadline)
    finally:
        if follower is not None:
            follower.leave()
        node.close()
        limit_exit_time()
        node.destroy_node()
        rclpy.try_shutdown()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0
