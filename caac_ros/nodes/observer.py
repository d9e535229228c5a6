"""Listens to a running graph for `caac doctor`."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from sensor_msgs.msg import JointState, Joy
from trajectory_msgs.msg import JointTrajectory

from caac_ros.control.measurements import ToolLocator
from caac_ros.doctor.observation import Observation, PadState, Poses, Report, Stream
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.nodes.inbox import Inbox, Letter, node_name
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.listener import Listener
from caac_ros.nodes.state_source import state_input
from caac_ros.teleop.layout import COCKPIT_FRAME

_DEPTH = 500
_MOST_OPENED = 100  # of a topic's messages; opening all of a 1 kHz state takes too long
_OPENING_PERIOD = 0.2  # Converting more often would disturb the timing that is being measured.
_CONNECTING_TIME = 2.0
_TIME_TO_ANSWER = 15.0
_REPORTERS = {
    "safety_filter": "filter",
    "cartesian_velocity_controller": "controller",
    "libfranka_driver": "driver",
}


class Observer:
    def __init__(self, node: Listener) -> None:
        self._node, self._whole_arm = node, _guards_whole_arm(node)
        self._joints, self._locate = None, None
        if self._whole_arm:  # The filter itself says if they are not its robot's.
            joints = state = JointState, _filters_joints(node)
            ticks = JointTrajectory, (plan := topics.JOINT_PLAN)
        else:
            self._joints = JointSource(node)
            kind, topic, self._locate = state_input(node.setting("state_source"))
            joints = JointState, node.setting("joint_states_topic") or topics.JOINT_STATES
            state = joints if kind is JointState else (kind, topic)
            ticks, plan = (AccelStamped, topics.CMD_ACCEL), topics.PLAN
        timed = {"state": state, "joints": joints, "pad": (Joy, topics.JOY), "ticks": ticks}
        self._inboxes = {role: Inbox(node, *timed[role], _DEPTH, role) for role in timed}
        self._topics = {role: topic for role, (_, topic) in timed.items()}
        trajectory = topics.trajectory(node.setting("trajectory_controller"))
        self._topics |= {"plan": plan, "trajectory": trajectory, "clock": "/clock"}
        self._take_diagnostics = node.polled(DiagnosticArray, topics.DIAGNOSTICS, _DEPTH)
        self._letters: dict[str, list[Letter]] = defaultdict(list)
        self._reports: dict[str, Report] = {}
        self._arm: list[tuple[Letter, Any]] = []
        self._opened_at = -math.inf

    def observe(self, duration: float) -> Observation:
        """Listen for `duration` seconds of wall time, once the publishers have found us."""
        node = self._node
        node.wait(self._collect, _CONNECTING_TIME)
        self._letters.clear()
        self._arm.clear()
        began = node.seconds()
        node.wait(self._collect, duration)
        ended = node.seconds()
        self._collect()
        self._open()
        self._letters["pad"] = [x for x in self._letters["pad"] if _from_a_pad(x)]
        pads = [letter.open() for letter in _some(self._letters["pad"])]
        names = ("tool_offset", "end_effector_offset", "base_frame")
        ours, states = ToolLocator(*map(node.setting, names)), self._letters["state"]
        located = self._locate(ours, states[-1].open()) if states and self._locate else None
        return Observation(
            duration=ended - began or duration,
            settings={name: node.setting(name) for name in PARAMETERS},
            nodes=node.neighbours(),
            streams={role: self._stream(role, began) for role in self._topics},
            reports=self._reports,
            follows_clock={name: p["use_sim_time"] for name, p in node.running.items() if p},
            state_problem=located.problem if located else "",
            joints_problem=self._joints.joints.flaw(ended) if self._joints else "",
            poses=[] if located and located.problem else self._poses(ours),
            pads=[PadState(list(pad.axes), list(pad.buttons)) for pad in pads],
            whole_arm=self._whole_arm,
        )

    def ask(self, request: str, answers: Callable[[PadState], object]) -> PadState | None:
        """Print `request`, and return the first state of the pad that `answers` it, if any."""

        def answer() -> PadState | None:
            messages = [x.open() for x in self._inboxes["pad"].take() if _from_a_pad(x)]
            return next(filter(answers, (PadState(m.axes, m.buttons) for m in messages)), None)

        self._inboxes["pad"].take()
        print(f"Now {request}.", flush=True)
        pad: PadState | None = self._node.wait(answer, _TIME_TO_ANSWER)
        return pad

    def _collect(self) -> None:
        for role, inbox in self._inboxes.items():
            self._letters[role] += inbox.take()
        if time.monotonic() > self._opened_at + _OPENING_PERIOD:
            self._opened_at = time.monotonic()
            self._open()

    def _open(self) -> None:
        if self._joints and self._joints.poll() and self._letters["state"]:
            joints = self._joints.joints.positions.copy()
            if np.isfinite(joints).all():
                self._arm.append((self._letters["state"][-1], joints))
        for status in (status for array in self._take_diagnostics() for status in array.status):
            if reporter := _REPORTERS.get(status.name.rpartition("/")[2]):
                values = {pair.key: pair.value for pair in status.values}
                well = status.level == DiagnosticStatus.OK
                self._reports[reporter] = Report(well, status.message, values)

    def _stream(self, role: str, began: float) -> Stream:
        topic, letters = self._node.resolve_topic_name(self._topics[role]), self._letters[role]
        publishers = sorted(map(node_name, self._node.get_publishers_info_by_topic(topic)))
        stamps = [(x.arrived, seconds(x.open().header.stamp)) for x in _some(letters)]
        if role == "ticks" and self._whole_arm:  # A plan is stamped with its start.
            stamps = []
        ages = np.array([arrived - stamp for arrived, stamp in stamps if stamp])
        return Stream(topic, publishers, np.array([x.arrived - began for x in letters]), ages)

    def _poses(self, ours: ToolLocator) -> list[Poses]:
        # A tool at the end effector, and one a metre along its x, show the whole reported pose.
        frame = self._node.setting("base_frame")
        locators = [ours, *(ToolLocator([x, 0, 0], [0] * 4, frame) for x in (0, 1))]
        poses = []
        for letter, joints in _some(self._arm):
            message = letter.open()
            tool, origin, ahead = (
                (
                    self._locate(each, message) if self._locate else each.from_joints(0, joints)
                ).position
                for each in locators
            )
            poses.append(Poses(joints, tool, origin, ahead - origin))
        return poses


def _guards_whole_arm(node: Listener) -> bool:
    if "safety_filter" in node.neighbours():  # DDS may find a node well before its topics.
        plans = (topics.PLAN, topics.JOINT_PLAN)
        node.wait(lambda: any(map(node.count_publishers, plans)), _TIME_TO_ANSWER)
    return bool(node.count_publishers(topics.JOINT_PLAN))


def _filters_joints(node: Listener) -> str:
    """The topic from which the running filter takes the joint states."""
    commands = node.resolve_topic_name(topics.JOINT_COMMAND)

    def find() -> str:
        heard = node.get_subscriber_names_and_types_by_node("safety_filter", node.get_namespace())
        joints = (topic for topic, kinds in heard if "sensor_msgs/msg/JointState" in kinds)
        return next((topic for topic in joints if topic != commands), "")

    runs = "safety_filter" in node.neighbours()
    return (runs and node.wait(find, _TIME_TO_ANSWER)) or topics.ALL_JOINT_STATES


def _some(items: list[Any]) -> list[Any]:
    return items[:: len(items) // _MOST_OPENED + 1]


def _from_a_pad(letter: Letter) -> bool:
    return bool(letter.open().header.frame_id != COCKPIT_FRAME)
