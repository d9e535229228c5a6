"""The safety_filter node: commands and the robot's state in, a plan that ends at rest out."""

import math
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from sensor_msgs.msg import JoyFeedback
from std_msgs.msg import Bool, Empty

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.command_inputs import CommandInputs
from caac_ros.nodes.inbox import Inbox
from caac_ros.nodes.messages import diagnostics
from caac_ros.nodes.pace import FILTER_PRIORITY, raise_priority
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.nodes.tool_side import ToolSide
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.pilot import Pilot
from caac_ros.teleop.steering import Settings, Tick
from caac_ros.teleop.tick_times import TickTimes

if TYPE_CHECKING:
    from caac_ros.nodes.arm_side import ArmSide

_REPORT_PERIOD = 0.1


class SafetyFilterNode(CaacNode):
    """All that depends on the kind of scenario is the `_side`'s."""

    def __init__(self) -> None:
        super().__init__("safety_filter")
        settings = Settings(**{name: self.setting(name) for name in Settings.__dataclass_fields__})
        layout = load_layout(self.setting("gamepad"))
        feel = [self.setting(name) for name in ("viewpoint", "joy_timeout", "dead_zone")]
        self._side = side = self._open_side(settings)
        self._scenario = scenario = side.scenario
        self._pilot = Pilot(side.steering, Gamepad(layout, side.axes, *feel), settings)
        self._rumble_gain, self._tick_times = self.setting("rumble"), TickTimes()
        self._log = side.recorder(self.setting("log")) if self.setting("log") else None
        self._reported_at, self._reported, self._rumbling = -math.inf, ("", ""), 0.0

        self._name = self.get_fully_qualified_name()
        self._inputs = CommandInputs(self, self._pilot.sources)
        self._controller = Inbox(
            self, DiagnosticStatus, topics.CONTROLLER_STATUS, 10, "controller reports"
        )
        self._take_driver = self.polled(DiagnosticStatus, topics.DRIVER_STATUS, depth=10)
        self._armed = self.create_publisher(Bool, topics.ARMED, 1)
        self._arm_button = self.create_publisher(Empty, topics.ARM_BUTTON, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._feedback = self.create_publisher(JoyFeedback, topics.JOY_FEEDBACK, 10)
        if self.get_parameter("use_sim_time").value:
            self.create_timer(scenario.dt, self._tick)
        else:
            self.own_pace = self._paced_tick
            raise_priority(FILTER_PRIORITY)
        self.get_logger().info(f"{scenario.name}: {side.summary}, {1 / scenario.dt:g} Hz")

    def _open_side(self, settings: Settings) -> "ArmSide | ToolSide":
        if (scenario := arm_scenario(self)) is None:
            return ToolSide(self, settings)
        from caac_ros.nodes.arm_side import ArmSide  # Numba is slow to import.

        return ArmSide(self, scenario, settings)

    def _paced_tick(self) -> float:
        self._tick()
        now = self.seconds()  # The wait is bounded, since the clock may be set.
        return min(max(self._pilot.next_tick(now) - now, 0.0), self._scenario.dt)

    def _tick(self) -> None:
        pilot, side, began = self._pilot, self._side, time.perf_counter()
        self._hear_operator()
        self._hear_controller()
        self._hear_driver()
        for output in side.outputs:
            output.take()
        measurement, now = side.poll(pilot), self.seconds()
        if measurement is not None:
            pilot.measure(now, measurement)
        filters = next(filter(None, map(Inbox.rivalry, side.outputs)), "")
        faults = [filters, self._controller.rivalry(), *self._inputs.rivalries(now)]
        wait = side.take_in_obstacles(now, measurement)
        tick = pilot.tick(now, [*faults, side.obstacles.loss], wait)
        if tick is None:
            return
        side.publish(now, tick)
        side.obstacles.after_step(now)
        due = not 0 <= now - self._reported_at < _REPORT_PERIOD - 1e-3
        if due or (tick.status, tick.reason) != self._reported:
            self._report(now, tick)
        if self._log is not None:
            self._log.record(tick, side.obstacles.surroundings.keeper.things)
        self._tick_times.add(time.perf_counter() - began)

    def _hear_operator(self) -> None:
        armings = self._pilot.gamepad.armings
        self._inputs.poll()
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
        pilot = self._pilot
        if tick.status == "stopped" and tick.reason != self._reported[1]:
            self.get_logger().info(f"stopped: {tick.reason}")
        self._reported_at, self._reported = now, (tick.status, tick.reason)
        level = DiagnosticStatus.WARN if tick.reason else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if tick.faulted else level
        values = {
            "status": tick.status,
            "reason": tick.reason,
            "armed": pilot.armed,
            "past_fault": pilot.past_fault,
            "solve_time": tick.solve_time,
            "tracking_error": float(np.linalg.norm(pilot.reference.error)),
            "joy_age": pilot.gamepad.age(now),
            "state_age": pilot.watch.age(now),
            "warnings": "\n".join([*self._side.warnings, *self._side.obstacles.warnings]),
            "source": tick.source,
            "tick_p99": self._tick_times.percentile(99),
            **self._side.report(pilot, tick),
        }
        text = tick.reason or tick.status
        self._diagnostics.publish(diagnostics(now, self._name, level, text, values))
        self._armed.publish(Bool(data=pilot.armed))
        self._rumble(tick)

    def _rumble(self, tick: Tick) -> None:
        share = np.abs((tick.applied - tick.user) / self._scenario.acceleration_limit).max()
        intensity = min(1.0, self._rumble_gain * float(share)) * (tick.status == "corrected")
        if intensity or self._rumbling:  # A rumble goes on for a second unless it is ended.
            self._feedback.publish(JoyFeedback(type=JoyFeedback.TYPE_RUMBLE, intensity=intensity))
        self._rumbling = intensity

    def close(self) -> None:
        self._side.obstacles.close()
        if self._rumbling:
            self._feedback.publish(JoyFeedback(type=JoyFeedback.TYPE_RUMBLE, intensity=0.0))
        if self._log is not None:
            self._log.close()


def main() -> int:
    return run(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())
