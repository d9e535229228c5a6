"""Lock-step over ROS: one node hands out simulated time, and the others say when they are done."""

from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.sim.lock_step import PATIENCE, PERIOD, LockStep

# Each word is said once, so none may be lost while the two sides are still finding each other.
_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_HEARD = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_FOR_EVER = Time(sec=2**31 - 1)
_MOST_OWED = 3  # periods that may be made up for


class ClockFollower:
    """Make it after the node's other timers, so that it fires when they have."""

    def __init__(self, node: Node) -> None:
        self._name = node.get_fully_qualified_name()
        self._publisher = node.create_publisher(Header, topics.CLOCK_REACHED, _KEPT)
        node.create_timer(PERIOD, lambda: self._say(node.get_clock().now().to_msg()))

    def leave(self) -> None:
        self._say(_FOR_EVER)

    def _say(self, stamp: Time) -> None:
        self._publisher.publish(Header(stamp=stamp, frame_id=self._name))


class ClockLeader:
    """Publishes /clock, at up to `pace` times real time, for a node that is on the wall clock.

    `step` simulates up to the time that it is given, publishes the state, and returns the time
    that it has reached.
    """

    def __init__(self, node: Node, pace: float, step: Callable[[float], float]) -> None:
        self._node, self._step, self._period = node, step, PERIOD / pace
        self._nodes, self._time, self._owed = LockStep(), 0.0, 0
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_subscription(Header, topics.CLOCK_REACHED, self._hear, _HEARD)
        node.create_timer(self._period, self._tick)

    def _hear(self, message: Header) -> None:
        if message.stamp == _FOR_EVER:
            self._nodes.forget(message.frame_id)
        else:
            self._nodes.hear(message.frame_id, seconds(message.stamp))
        self._go_on()

    def _tick(self) -> None:
        if self._owed == _MOST_OWED:
            self._publish()  # Nodes take /clock as best effort.
        for name in self._nodes.wait(self._time, self._period):
            self._node.get_logger().warning(f"{name} is silent for {PATIENCE:g} s; time goes on")
        self._owed = min(self._owed + 1, _MOST_OWED)
        self._go_on()

    def _go_on(self) -> None:
        if self._owed and not self._nodes.behind(self._time):
            self._owed -= 1
            # Whole periods only, or the nodes' timers would not fire.
            reached = PERIOD * int(self._step(self._time + PERIOD) / PERIOD + 1e-3)
            if reached < self._time:
                self._nodes.rewind(reached)
            self._time = reached
            self._publish()

    def _publish(self) -> None:
        sec, nanosec = divmod(round(self._time * 1e9), 10**9)
        self._clock.publish(Clock(clock=Time(sec=sec, nanosec=nanosec)))
