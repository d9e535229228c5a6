"""The safety_filter node: gamepad and robot state in, corrected acceleration and plan out."""

import math
import sys
from contextlib import suppress

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from sensor_msgs.msg import Joy, JoyFeedback
from std_msgs.msg import Bool, Empty
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from caac_ros.errors import CaacError
from caac_ros.filter.plan import seconds
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_sets
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.markers import MarkerPainter
from caac_ros.nodes.messages import PlanWriter, diagnostics, fill, header
from caac_ros.nodes.state_source import StateSource
from caac_ros.run_log import RunWriter
from caac_ros.scenario.loader import geometric
from caac_ros.sets.findings import USUAL_TOOL, findings
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.pilot import Pilot, Settings, Tick

_REPORT_PERIOD = 0.1


class SafetyFilterNode(CaacNode):
    def __init__(self) -> None:
        super().__init__("safety_filter")
        sets = open_sets(self.setting("scenario"), self.setting("artifact"))
        self._scenario = scenario = geometric(sets.scenario)
        gamepad = Gamepad(
            load_layout(self.setting("gamepad")),
            scenario.dimension,
            self.setting("viewpoint"),
            self.setting("joy_timeout"),
            self.setting("dead_zone"),
        )
        settings = Settings(**{name: self.setting(name) for name in Settings.__dataclass_fields__})
        self._pilot = Pilot(SafetyFilter(sets, self.setting("solver")), gamepad, settings)
        self._rumble_gain = self.setting("rumble")
        self._state = StateSource(self)
        self._log = RunWriter(self.setting("log"), scenario) if self.setting("log") else None
        self._plan_writer, self._painter = PlanWriter(scenario.dt), MarkerPainter(scenario)
        self._reported_at, self._reported, self._rumbling = -math.inf, ("", ""), 0.0

        # On a real arm, no offset means the flange; the point simulator has no flange.
        offset = self.setting("tool_offset")
        self._warnings = findings(
            sets, offset if any(offset) or settings.require_arming else USUAL_TOOL
        )
        for warning in self._warnings:
            self.get_logger().warning(warning)

        self._joy = Inbox(self, Joy, topics.JOY, 50, "gamepad messages")
        # A filter that is not armed sends no plans, so only its accelerations show a rival filter.
        self._outputs = [
            Inbox(self, MultiDOFJointTrajectory, topics.PLAN, 10, "plans"),
            Inbox(self, AccelStamped, topics.CMD_ACCEL, 10, "plans or accelerations"),
        ]
        self._controller = Inbox(
            self, DiagnosticStatus, topics.CONTROLLER_STATUS, 10, "controller reports"
        )
        self._take_driver = self.polled(DiagnosticStatus, topics.DRIVER_STATUS, depth=10)
        self._armed = self.create_publisher(Bool, topics.ARMED, 1)
        self._arm_button = self.create_publisher(Empty, topics.ARM_BUTTON, 1)
        self._applied = self.create_publisher(AccelStamped, topics.CMD_ACCEL, 10)
        self._user = self.create_publisher(AccelStamped, topics.USER_ACCEL, 10)
        self._plan = self.create_publisher(MultiDOFJointTrajectory, topics.PLAN, 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, 1)
        self._feedback = self.create_publisher(JoyFeedback, topics.JOY_FEEDBACK, 10)
        self.create_timer(scenario.dt, self._tick)
        self.get_logger().info(f"{scenario.name}: {len(sets)} safe sets, {1 / scenario.dt:g} Hz")

    def _tick(self) -> None:
        pilot = self._pilot
        self._hear_operator()
        self._hear_controller()
        self._hear_driver()
        for output in self._outputs:
            output.take()
        measurement, now = self._state.poll(), self.seconds()
        if measurement is not None:
            pilot.measure(now, measurement)
        pads = self._joy.rivalry(pilot.gamepad.rivals(now), spare="cockpit")
        filters = next(filter(None, map(Inbox.rivalry, self._outputs)), "")
        tick = pilot.tick(now, [filters, self._controller.rivalry(), pads])
        if tick is None:
            return
        if tick.plan is not None:
            self._plan.publish(self._plan_writer.message(tick.plan, self._state.frame))
        for publisher, acceleration in ((self._applied, tick.applied), (self._user, tick.user)):
            message = AccelStamped(header=header(now, self._state.frame))
            fill(message.accel.linear, acceleration)
            publisher.publish(message)
        due = not 0 <= now - self._reported_at < _REPORT_PERIOD - 1e-3
        if due or (tick.status, tick.reason) != self._reported:
            self._report(now, tick)
        self._record(tick, measured=measurement is not None)

    def _hear_operator(self) -> None:
        armings = self._pilot.gamepad.armings
        for letter in self._joy.take():
            joy = letter.open()
            stamp, frame = seconds(joy.header.stamp) or letter.sent, joy.header.frame_id
            self._pilot.gamepad.receive(
                letter.arrived, joy.axes, joy.buttons, frame, stamp, letter.number
            )
        if self._pilot.gamepad.armings > armings:
            self._arm_button.publish(Empty())

    def _hear_driver(self) -> None:
        for status in self._take_driver():
            problem = "" if status.level == DiagnosticStatus.OK else status.message
            self._pilot.driver.report(
                self.seconds(), problem, status.level == DiagnosticStatus.ERROR
            )

    def _hear_controller(self) -> None:
        watch, takeovers = self._pilot.controller, self._controller.takeovers
        letters = self._controller.take()
        if self._controller.takeovers != takeovers and not self._controller.rivalry():
            watch.report(self.seconds(), "another controller has started", refuses=True)
        for letter in letters:
            status = letter.open()
            problem = "" if status.level == DiagnosticStatus.OK else status.message
            watch.report(letter.arrived, problem, refuses=status.level == DiagnosticStatus.ERROR)
            values = {pair.key: pair.value for pair in status.values}
            with suppress(CaacError, KeyError):
                watch.lookahead = PARAMETERS["lookahead"].parse(values["lookahead"])

    def _report(self, now: float, tick: Tick) -> None:
        pilot, latest = self._pilot, self._pilot.watch.latest
        if tick.status == "stopped" and tick.reason != self._reported[1]:
            self.get_logger().info(f"stopped: {tick.reason}")
        self._reported_at, self._reported = now, (tick.status, tick.reason)
        level = DiagnosticStatus.WARN if tick.reason else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if tick.faulted else level
        values = {
            "status": tick.status,
            "reason": tick.reason,
            "armed": pilot.armed,
            "solve_time": tick.solve_time,
            "tracking_error": float(np.linalg.norm(pilot.reference.error)),
            "joy_age": pilot.gamepad.age(now),
            "state_age": pilot.watch.age(now),
            "warnings": "\n".join(self._warnings),
        }
        name, text = self.get_fully_qualified_name(), tick.reason or tick.status
        self._diagnostics.publish(diagnostics(now, name, level, text, values))
        self._armed.publish(Bool(data=pilot.armed))
        self._rumble(tick)
        if self._markers.get_subscription_count():
            sound = latest is not None and not latest.problem
            position = (
                latest.position if latest and sound else np.append(self._scenario.start, 0)[:3]
            )
            self._markers.publish(self._painter.paint(self._state.frame, position, tick))

    def _rumble(self, tick: Tick) -> None:
        share = np.abs((tick.applied - tick.user) / self._scenario.acceleration_limit).max()
        intensity = min(1.0, self._rumble_gain * float(share)) * (tick.status == "corrected")
        if intensity or self._rumbling:  # A rumble goes on for a second unless it is ended.
            self._feedback.publish(JoyFeedback(type=JoyFeedback.TYPE_RUMBLE, intensity=intensity))
        self._rumbling = intensity

    def _record(self, tick: Tick, measured: bool) -> None:
        latest, plan, axes = self._pilot.watch.latest, tick.plan, self._scenario.dimension
        if self._log is not None and plan is not None and latest is not None:
            state = np.append(plan.positions[0, :axes], plan.velocities[0, :axes])
            sound = measured and not latest.problem
            tracking = np.append(latest.time, self._pilot.reference.error) if sound else None
            self._log.add(plan.start, state, tick.user, tick.applied, tick.status, tracking)

    def close(self) -> None:
        if self._rumbling:
            self._feedback.publish(JoyFeedback(type=JoyFeedback.TYPE_RUMBLE, intensity=0.0))
        if self._log is not None:
            self._log.close()


def main() -> int:
    return run(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())
