"""The node behind `caac bench --live`: an operator, a stopwatch, and a state at 1 kHz."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState, Joy
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from caac_ros.analysis.live import MOVING, Cost, cpu_seconds, onset
from caac_ros.control.trajectory import JointTrajectory as Motion
from caac_ros.errors import CaacError
from caac_ros.filter.plan import plan_from_message
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode, best_effort
from caac_ros.nodes.inbox import Inbox, Letter
from caac_ros.nodes.messages import read_trajectory, xyz
from caac_ros.teleop.layout import DEFAULT_LAYOUT, load_layout

_STATE_PERIOD, _JOY_PERIOD = 0.001, 0.02
_PATIENCE = 300.0  # The first start compiles the filter.
_QUIET = 0.15  # s without a command that moves, before the next push
_GOLDEN = (math.sqrt(5) - 1) / 2


class BenchProbe(CaacNode):
    """Repeats the simulator's newest state, from `slow_topic`, on `state_topic` at 1 kHz.

    `check` raises if a node has ended. No executor runs, so this process costs the others little.
    """

    def __init__(self, slow_topic: str, state_topic: str, check: Callable[[], None]) -> None:
        super().__init__("caac_bench")
        kind = PoseStamped if state_topic == topics.CURRENT_POSE else JointState
        self._slow = self.unserved_subscription(kind, slow_topic, 1)
        self._fast = self.create_publisher(kind, state_topic, best_effort(1))
        self._joy, self._check = self.create_publisher(Joy, topics.JOY, 10), check
        self._take_reports = self.polled(DiagnosticArray, topics.DIAGNOSTICS, depth=20)
        self._layout, self._pad = load_layout(DEFAULT_LAYOUT), Joy()
        self._state, self._states_sent, self._due, self._joy_due = b"", 0, 0.0, 0.0
        self._status, self._reason = "stopped", "the filter is silent"

    def cost(self, pids: Mapping[str, int], seconds: float, seed: int) -> Cost:
        """While the sticks are slammed from one corner to another, a few times a second."""
        self._get_driving()
        rng, began, sent, driving = np.random.default_rng(seed), time.time(), self._states_sent, 0.0
        used = {name: cpu_seconds(pid) for name, pid in pids.items()}
        while (start := time.time()) < began + seconds:
            self._hold(rng.choice([-1.0, 1.0], 6).tolist())
            self._run(rng.uniform(0.05, 0.6), until=lambda: self._status == "stopped")
            driving += time.time() - start
            self._get_driving()
        elapsed = time.time() - began
        shares = {name: (cpu_seconds(pid) - used[name]) / elapsed for name, pid in pids.items()}
        return Cost(shares, (self._states_sent - sent) / elapsed, driving / elapsed)

    def delays(self, seconds: float, dt: float, whole_arm: bool) -> dict[str, list[float]]:
        """From rest, push the stick for a moment, again and again. Returns seconds by event."""
        plan = (
            (JointTrajectory, topics.JOINT_PLAN)
            if whole_arm
            else (MultiDOFJointTrajectory, topics.PLAN)
        )
        outputs = (plan, (TwistStamped, topics.CMD_TWIST), (JointTrajectory, topics.TRAJECTORY))
        inboxes = [Inbox(self, kind, topic, 200, "commands") for kind, topic in outputs]
        self._get_driving()
        found, end = defaultdict[str, list[float]](list), time.time() + seconds
        for push in itertools.count():
            self._come_to_rest(inboxes)
            # A person knows nothing of the ticks, so the pushes are spread evenly between two.
            self._run((push * _GOLDEN * dt - time.time()) % dt)
            pushed = self._hold([(-1.0) ** push])
            self._run(0.06 + 3 * dt)
            for event, moment in _answers(*(inbox.take() for inbox in inboxes)).items():
                found[event].append(moment - pushed)
            if time.time() > end + _PATIENCE * (not found):
                break
        # A push that one topic never showed is kept, as an endless delay.
        return {e: times + [math.inf] * (push + 1 - len(times)) for e, times in found.items()}

    def _come_to_rest(self, inboxes: Sequence[Inbox]) -> None:
        """Until the deadman is held, and the commands have stood still for a while."""
        self._hold([], deadman=False)
        self._run(0.06)
        busy_until, deadline = time.time(), time.time() + _PATIENCE
        while time.time() < busy_until + _QUIET or self._status == "stopped":
            if time.time() > deadline:
                raise CaacError("the commands do not come to rest")
            plans, twists, trajectories = (inbox.take() for inbox in inboxes)
            if any(xyz(twist.open().twist.linear).any() for twist in twists[-1:]):
                busy_until = max(busy_until, time.time())
            for letter in trajectories[-1:]:
                busy_until = max(busy_until, _trajectory(letter).times[-1] - _QUIET)
            if any(plan_from_message(plan.open()).moves for plan in plans[-1:]):
                busy_until = max(busy_until, time.time())
            elif plans:
                self._hold([])
                self._get_driving()
            self._run(0.05)
        for inbox in inboxes:
            inbox.take()

    def _get_driving(self) -> None:
        """After a stop, let go and press again, as a person would."""
        deadline = time.time() + _PATIENCE
        self._run(0.0)
        while self._status == "stopped":
            self._hold([])
            self._run(0.3, until=lambda: self._status != "stopped")
            if self._status == "stopped":
                if time.time() > deadline:
                    raise CaacError(f"the filter does not drive: {self._reason}")
                self._hold([], deadman=False)
                self._run(0.06)

    def _hold(self, stick: Sequence[float], deadman: bool = True) -> float:
        """Send a change at once, as a pad's driver does. Returns when it was made."""
        moved = time.time()
        self._pad.axes, self._pad.buttons = self._layout.message(stick, ["deadman"] * deadman)
        self._joy.publish(self._pad)
        self._joy_due = moved + _JOY_PERIOD
        return moved

    def _run(self, seconds: float, until: Callable[[], bool] = bool) -> None:
        end = time.time() + seconds
        self._check()
        while (now := time.time()) < end and not until():
            if now >= self._due:
                self._repeat_state()
                self._due = max(self._due + _STATE_PERIOD, now - 0.01)
            if now >= self._joy_due:
                self._joy.publish(self._pad)
                self._joy_due = now + _JOY_PERIOD
            time.sleep(max(min(self._due, end) - time.time(), 0.0))

    def _repeat_state(self) -> None:
        for data, _ in self.drain(self._slow, raw=True):
            self._state = data
        if self._state:
            self._fast.publish(self._state)
            self._states_sent += 1
        for status in (status for report in self._take_reports() for status in report.status):
            if status.name.endswith("/safety_filter"):
                values = {pair.key: pair.value for pair in status.values}
                self._status, self._reason = values["status"], values["reason"]


def _trajectory(letter: Letter) -> Motion:
    message = letter.open()
    return read_trajectory(message, letter.arrived, message.joint_names)


def _answers(
    plans: Sequence[Letter], twists: Sequence[Letter], trajectories: Sequence[Letter]
) -> dict[str, float]:
    """When each topic first showed the push, if it did."""
    found = {}
    for letter in plans:
        if (plan := plan_from_message(letter.open())).moves:
            found["the plan is sent"], found["its step starts"] = letter.arrived, plan.start
            break
    for letter in twists:
        if np.abs(xyz(letter.open().twist.linear)).max() >= MOVING:
            found["the twist moves"] = letter.arrived
            break
    if trajectories:
        timed = [(letter.arrived, _trajectory(letter)) for letter in trajectories]
        found["the joint reference moves"] = onset(timed)
    return found
