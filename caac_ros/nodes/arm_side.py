"""What the safety_filter node hears and says for a whole arm only."""

import time
from collections import deque

import numpy as np
from sensor_msgs.msg import JointState, TimeReference
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from caac_ros.filter.arm.arm_filter import ArmFilter
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.forms import PlanWriter, joints_message
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.obstacle_inputs import ObstacleInputs
from caac_ros.nodes.receiver import takers
from caac_ros.nodes.skim import skim_times
from caac_ros.obstacles.arm import ArmKeeper
from caac_ros.obstacles.frames import Frames
from caac_ros.scenario import ArmScenario
from caac_ros.teleop.arm.margins import smoothing, with_margins
from caac_ros.teleop.arm.recorder import ArmRecorder
from caac_ros.teleop.arm.steering import ArmSteering
from caac_ros.teleop.pilot import Pilot
from caac_ros.teleop.state_watch import Measurement
from caac_ros.teleop.steering import Settings, Tick

_LEAD = 0.35  # s; the furthest ahead that a first step can start


class ArmSide:
    """The node calls `poll` before each tick, and `publish` and `report` after it."""

    def __init__(self, node: CaacNode, scenario: ArmScenario, settings: Settings) -> None:
        self.scenario, self.warnings, self.axes = scenario, list(scenario.warnings), 6
        robot = scenario.robot
        self.summary = f"{len(robot.joints)} joints, {len(scenario.obstacles)} obstacles"
        guard, self._lag = ArmFilter(with_margins(scenario, settings)), smoothing(scenario)[0]
        self.steering, self._frame = ArmSteering(guard, settings, self._lag), robot.description.root
        self._joints = JointSource(node, robot)
        self._writer = PlanWriter(scenario.dt, robot.joint_names)
        self.outputs = [Inbox(node, JointTrajectory, topics.JOINT_PLAN, 10, "plans")]
        self._receipts = Inbox(node, TimeReference, topics.PLAN_RECEIPT, 20, "receipts")
        self._take_grips = node.polled(Float64, topics.GRIPPER_COMMAND, depth=10)
        self._plan = node.create_publisher(JointTrajectory, topics.JOINT_PLAN, 10)
        self._ghost = node.create_publisher(JointState, topics.ASKED_JOINTS, 1)
        self._gripper = node.create_publisher(Float64, topics.GRIPPER_COMMAND, 10)
        self._node = node
        self._own_grips, self._asked_who = deque[float](maxlen=10), (0, -np.inf)
        self._frames = Frames([self._frame, settings.base_frame], robot)
        self.obstacles = ObstacleInputs(node, scenario, ArmKeeper(guard), self._frames)

    def poll(self, pilot: Pilot) -> Measurement | None:
        hand = self.steering.hand
        for receipt in self._receipts.take():
            self.steering.reference.receipt(*skim_times(receipt.data))
        for message in self._take_grips():
            if message.data in self._own_grips:
                self._own_grips.remove(message.data)
            elif pilot.armed and hand.gripper.widest:
                hand.command(message.data / hand.gripper.widest, sent=True)
        return self._joints.measurement()

    def take_in_obstacles(self, now: float, measurement: Measurement | None) -> str:
        """Returns a reason to wait, if any. The smoothed arm comes to rest after its plan does."""
        if measurement is not None and not measurement.problem:
            self._frames.joints.add(min(measurement.time, now), measurement.position)
        step = self.steering.next_step
        return self.obstacles.take_in(now, (step if step < np.inf else now + _LEAD) + self._lag)

    def publish(self, now: float, tick: Tick) -> None:
        names = self.scenario.robot.joint_names
        if tick.plan is not None:
            self._plan.publish(self._writer.message(tick.plan, self._frame))
            if self._ghost.get_subscription_count():
                asked = self.steering.ghost(tick.plan.positions[0])
                self._ghost.publish(joints_message(now, names, asked))
        if tick.grip is not None:
            self._own_grips.append(tick.grip)
            self._gripper.publish(Float64(data=tick.grip))

    def report(self, pilot: Pilot, tick: Tick) -> dict[str, object]:
        self._look_for_gripper()
        return {
            "gap": tick.gap,
            "limit": tick.limit,
            "pair": "\n".join(tick.pair or ()),
            "joint": tick.joint or "",
            "frame": "tool" if pilot.gamepad.tool_frame else "base",
            "precision": pilot.gamepad.precision,
            "held": self.steering.hand.held,
            "pace": self.steering.pace.share,
        }

    def _look_for_gripper(self) -> None:
        """With none to obey, the filter must not believe in a grasp. The graph is slow to ask."""
        count, second = self._gripper.get_subscription_count(), time.monotonic() // 1
        if (count, second) != self._asked_who:
            self._asked_who, others = (count, second), takers(self._node, self._gripper.topic_name)
            self.steering.hand.connected = len(others) > 1  # One is our own.

    def recorder(self, path: str) -> ArmRecorder:
        return ArmRecorder(path, self.scenario, self.steering)
