"""What every node shares: declared and checked parameters, polled topics, a clean exit."""

import gc
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS

_EXIT_SECONDS = 3


def best_effort(depth: int) -> QoSProfile:
    """Hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverReady(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class CaacNode(Node):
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
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def polled(self, message_type: Any, topic: str, depth: int = 1) -> Callable[[], Sequence[Any]]:
        """Subscribe outside the executor, and return a function that takes what has arrived.

        A 1 kHz topic then costs one message per call, not a wake-up and a conversion for each.
        """
        subscription = self.create_subscription(
            message_type, topic, lambda _: None, best_effort(depth), callback_group=_NeverReady()
        )

        def take() -> list[Any]:
            messages: list[Any] = []
            with subscription.handle:
                while len(messages) < depth:
                    taken = subscription.handle.take_message(message_type, False)
                    if taken is None:
                        break
                    messages.append(taken[0])
            return messages

        return take

    def close(self) -> None:
        """Release what the node holds outside ROS."""


def _limit_exit_time() -> None:
    """Fast DDS can spin for ever, holding the GIL, if a peer leaves at the same moment as we do."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_EXIT_SECONDS)


def run(make_node: Callable[[], CaacNode]) -> int:
    """Spin one node on one thread until it is told to stop."""
    stopping: list[int] = []

    def stop(number: int, frame: Any) -> None:
        stopping.append(number)

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except CaacError as error:
        print(f"error: {error}", file=sys.stderr)
        _limit_exit_time()
        return 1
    except KeyboardInterrupt:
        _limit_exit_time()
        return 0
    # Ctrl-C arrives twice under launch, and must not interrupt a tick or the clean-up.
    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    gc.freeze()  # Keeps start-up's objects out of the collections that would delay a tick.
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stopping:
            executor.spin_once(timeout_sec=0.2)
    finally:
        node.close()
        _limit_exit_time()
        node.destroy_node()
        rclpy.try_shutdown()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0
