"""The real nodes, each in its own process, and the test's node that drives and watches."""

import atexit
import itertools
import os
import signal
import subprocess
import threading
import time
from collections import defaultdict, deque
from functools import cache

import numpy as np
import pytest
from helpers import pad

from caac_ros.graph import topics
from caac_ros.graph.description import describe
from caac_ros.graph.supervisor import command_line

DOMAIN = 1 + os.getpid() % 100
os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(DOMAIN))
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
rclpy = pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import AccelStamped, PoseStamped  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from sensor_msgs.msg import Joy  # noqa: E402
from trajectory_msgs.msg import MultiDOFJointTrajectory  # noqa: E402

from caac_ros.filter.plan import plan_from_message  # noqa: E402
from caac_ros.nodes.base import best_effort  # noqa: E402
from caac_ros.nodes.messages import xyz  # noqa: E402
from caac_ros.sim.operators import GoalSeeker  # noqa: E402

_names = (f"test_{os.getpid()}_{number}" for number in itertools.count())


def until(condition, timeout=30.0, what=""):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, (
            f"timed out waiting for {what() if callable(what) else what}"
        )
        time.sleep(0.005)
    return value


@cache
def _shared_context():
    """One DDS participant for all tests: Fast DDS can crash if it ends while its peers do."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    keeper = rclpy.create_node("keeper", context=context)  # A participant ends with its nodes.

    def close():
        time.sleep(1)  # Lets the last peers' farewells pass.
        keeper.destroy_node()
        context.try_shutdown()

    atexit.register(close)
    return context


class LiveGraph:
    """Use as a context manager. `joy` is a function that gives the next Joy fields, or None."""

    def __init__(self):
        self.namespace, self.processes, self.others = next(_names), {}, []
        self.seen = defaultdict(lambda: deque(maxlen=400_000))
        self.values, self.position, self.plan = {}, None, None
        self.joy = lambda: pad(deadman=False)
        self._context = _shared_context()
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self.joy_publisher = self.node.create_publisher(Joy, topics.JOY, 10)
        self.node.create_timer(0.02, self._send_joy)
        self.listen(PoseStamped, topics.CURRENT_POSE, self._on_pose)
        self.listen(MultiDOFJointTrajectory, topics.PLAN, self._on_plan)
        self.listen(DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics)
        self.listen(AccelStamped, topics.CMD_ACCEL, self._on_acceleration)
        self._executor, self._done = SingleThreadedExecutor(context=self._context), False
        self._executor.add_node(self.node)
        self._thread = threading.Thread(target=self._spin)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        for process in self.processes.values():
            self._signal(process, signal.SIGCONT, signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(20)
            finally:
                self._signal(process, signal.SIGKILL)
        self._done = True
        self._thread.join()
        self._executor.shutdown()
        for node in (*self.others, self.node):
            node.destroy_node()

    def start(self, only=None, remap=None, **arguments):
        """Start the graph that the launch file would, or some of its nodes."""
        graph = describe({"cockpit": False, "joy": False, **arguments})
        for process in graph.processes:
            if only is None or process.executable in only:
                rules = (remap or {}).get(process.executable, [])
                command = command_line(process, self.namespace)
                if only is not None and process.executable == "safety_filter":
                    command += ["-p", "require_controller:=false"]
                self.spawn(process.executable, command + [w for r in rules for w in ("-r", r)])
        return self

    def start_gazebo(self, output=None, **arguments):
        """Through the real launch file, on loopback and in a partition of its own."""
        self.environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
        for prefix in ("IGN", "GZ"):
            self.environment |= {f"{prefix}_IP": "127.0.0.1", f"{prefix}_PARTITION": self.namespace}
        arguments |= {"namespace": self.namespace, "gazebo_gui": 0, "cockpit": 0, "joy": 0}
        command = ["ros2", "launch", "caac_ros", "panda_gazebo.launch.py"]
        command += [f"{name}:={value}" for name, value in arguments.items()]
        self.spawn("launch", command, env=self.environment, stdout=output, stderr=output)

    def spawn(self, name, command, **options):
        self.processes[name] = subprocess.Popen(command, start_new_session=True, **options)
        return self.processes[name]

    def listen(self, kind, topic, callback=None):
        self.node.create_subscription(
            kind, topic, callback or (lambda m: self.seen[topic].append(m)), best_effort(20)
        )

    def publisher(self, kind, topic):
        return self.node.create_publisher(kind, topic, 10)

    @property
    def reason(self):
        return self.values.get("reason", "no diagnostics yet")

    @property
    def velocity(self):
        return self.plan.velocities[0]

    def wait(self, condition, timeout=30.0):
        return until(condition, timeout, lambda: f"a condition; at {self.position}, {self.values}")

    def wait_ready(self, timeout=60.0):
        """Until the filter lacks nothing but the deadman."""
        self.joy = lambda: pad(deadman=False)
        self.wait(lambda: self.plan and self.position is not None, timeout)
        self.push(0, 0)  # A press clears any fault from the start-up.
        self.wait(lambda: self.values.get("status") in ("passed", "corrected"), timeout)
        self.joy = lambda: pad(deadman=False)
        self.wait(lambda: "the deadman button is released" in self.reason, timeout)

    def hold(self, *stick):
        """Hold the deadman and the stick."""
        self.joy = lambda: pad(stick)

    def push(self, *stick):
        """Hold the stick, and after a stop let go and press again, as a person would."""
        self._keep_driving(lambda: stick)

    def operate(self, operator, scenario, gain=1.0):
        """Let a scripted operator push the stick."""
        axes = scenario.dimension

        def stick():
            state = np.append(self.plan.positions[1, :axes], self.plan.velocities[1, :axes])
            return gain * operator(state) / scenario.acceleration_limit

        self._keep_driving(stick)

    def seek_goals(self, sets):
        """Gently: at full gain, the delays of a busy machine make the operator circle a corner."""
        self.operate(GoalSeeker(sets, np.random.default_rng(0)), sets.scenario, gain=0.3)

    def _keep_driving(self, stick):
        ticks = itertools.count()

        def joy():
            if self.values.get("status") == "stopped":
                return pad(deadman=next(ticks) % 10 > 3)
            return pad(stick())

        self.joy = joy

    def wait_for_rest(self, poses=30, within=5e-4):
        """Until this many poses in a row, all from now on, are in one place."""
        trail, start = self.seen["trail"], len(self.seen["trail"])

        def still():
            count = len(trail)
            recent = (
                [trail[index] for index in range(count - poses, count)]
                if count > start + poses
                else []
            )
            return bool(recent) and np.ptp(recent, axis=0).max() < within

        self.wait(still)

    def contacts(self):
        """The physics engine's count, from a report made after this call."""
        self.values.pop("contacts", None)
        return int(self.wait(lambda: self.values.get("contacts")))

    def _spin(self):
        while not self._done:
            self._executor.spin_once(timeout_sec=0.05)

    def _send_joy(self):
        if (fields := self.joy()) is not None:
            self.joy_publisher.publish(Joy(axes=fields[0], buttons=fields[1]))

    def _on_pose(self, message):
        self.position = xyz(message.pose.position)
        self.seen["trail"].append(self.position)

    def _on_plan(self, message):
        self.plan = plan_from_message(message)

    def _on_acceleration(self, message):
        stamp = message.header.stamp
        self.seen["ticks"].append([stamp.sec + stamp.nanosec * 1e-9, *xyz(message.accel.linear)])

    def _on_diagnostics(self, message):
        for status in message.status:
            self.values.update({pair.key: pair.value for pair in status.values})
        self.seen["reasons"].append(self.reason)

    @staticmethod
    def _signal(process, *numbers):
        for number in numbers:
            if process.poll() is None:
                os.killpg(process.pid, number)
