"""What the safety_filter node hears and says for a tool point only."""

import numpy as np
from geometry_msgs.msg import AccelStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_sets
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.forms import PlanWriter, acceleration_message
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.markers import MarkerPainter
from caac_ros.nodes.obstacle_inputs import ObstacleInputs
from caac_ros.nodes.state_source import StateSource
from caac_ros.obstacles.frames import Frames
from caac_ros.obstacles.walls import WallKeeper
from caac_ros.robot.names import BASE_FRAMES
from caac_ros.scenario.loader import geometric
from caac_ros.sets.findings import USUAL_TOOL, findings
from caac_ros.teleop.pilot import Pilot
from caac_ros.teleop.state_watch import Measurement
from caac_ros.teleop.steering import Settings, Tick
from caac_ros.teleop.tool.recorder import ToolRecorder
from caac_ros.teleop.tool.steering import ToolSteering


class ToolSide:
    """The same members as `ArmSide`."""

    def __init__(self, node: CaacNode, settings: Settings) -> None:
        sets = open_sets(node.setting("scenario"), node.setting("artifact"))
        self.scenario = scenario = geometric(sets.scenario)
        self.axes, self.summary = scenario.dimension, f"{len(sets)} safe sets"
        safety_filter = SafetyFilter(sets, node.setting("solver"))
        self._walls = walls = WallKeeper(scenario, node.setting("solver"))
        self.steering = ToolSteering(safety_filter, settings, walls)
        frames = Frames([settings.base_frame] if settings.base_frame else BASE_FRAMES)
        self.obstacles = ObstacleInputs(node, scenario, walls, frames)
        self._state = StateSource(node)
        self._writer, self._painter = PlanWriter(scenario.dt), MarkerPainter(scenario)
        # On a real arm, no offset means the flange; the point simulator has no flange.
        offset = node.setting("tool_offset")
        tool = offset if any(offset) or settings.require_arming else USUAL_TOOL
        self.warnings = findings(sets, tool)
        for warning in self.warnings:
            node.get_logger().warning(warning)
        # A filter that is not armed sends no plans, so only its accelerations show a rival filter.
        self.outputs = [
            Inbox(node, MultiDOFJointTrajectory, topics.PLAN, 10, "plans"),
            Inbox(node, AccelStamped, topics.CMD_ACCEL, 10, "plans or accelerations"),
        ]
        self._applied = node.create_publisher(AccelStamped, topics.CMD_ACCEL, 10)
        self._user = node.create_publisher(AccelStamped, topics.USER_ACCEL, 10)
        self._plan = node.create_publisher(MultiDOFJointTrajectory, topics.PLAN, 10)
        self._markers = node.create_publisher(MarkerArray, topics.MARKERS, 1)

    def poll(self, pilot: Pilot) -> Measurement | None:
        return self._state.poll()

    def take_in_obstacles(self, now: float, measurement: Measurement | None) -> str:
        return self.obstacles.take_in(now, now)

    def publish(self, now: float, tick: Tick) -> None:
        if tick.plan is not None:
            self._plan.publish(self._writer.message(tick.plan, self._state.frame))
        for publisher, acceleration in ((self._applied, tick.applied), (self._user, tick.user)):
            publisher.publish(acceleration_message(now, self._state.frame, acceleration))

    def report(self, pilot: Pilot, tick: Tick) -> dict[str, object]:
        if self._markers.get_subscription_count():
            latest, start = pilot.watch.latest, np.append(self.scenario.start, 0)[:3]
            position = latest.position if latest and not latest.problem else start
            self._painter.show([wall.shape for wall in self._walls.things.values()])
            self._markers.publish(self._painter.paint(self._state.frame, position, tick))
        return {"sets_current": self._walls.settled}

    def recorder(self, path: str) -> ToolRecorder:
        return ToolRecorder(path, self.scenario)
