"""The cockpit node: shows the graph in a browser, and publishes what the page's driver does."""

import sys
import threading
import time
import webbrowser
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import Joy
from trajectory_msgs.msg import MultiDOFJointTrajectory

from caac_ros.errors import require
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_scenario
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.messages import header, xyz
from caac_ros.nodes.state_source import StateSource
from caac_ros.robot.kinematics import Kinematics
from caac_ros.teleop.layout import COCKPIT_FRAME, DEFAULT_LAYOUT, load_layout

if TYPE_CHECKING:
    from caac_ros.cockpit import Stick

_PERIOD = 1 / 30
_SILENCE = 1.0


class CockpitNode(CaacNode):
    def __init__(self) -> None:
        super().__init__("cockpit")
        require("aiohttp", "cockpit")
        from caac_ros.cockpit import Cockpit, Frame
        from caac_ros.cockpit.seat import HeldOverGuard

        self._scenario = scenario = open_scenario(
            self.setting("scenario"), self.setting("artifact")
        )
        self._layout, self._state = load_layout(DEFAULT_LAYOUT), StateSource(self)
        self._kinematics = Kinematics(self.setting("tool_offset"))
        still = [0.0] * scenario.dimension
        self._frame = Frame(
            scenario.start.tolist(), still, still, still, "stopped", "", 0.0, 0, None
        )
        self._frame.warnings = scenario.warnings  # until the filter reports its own
        self._filter_heard = -np.inf
        self._take_plan = self.polled(MultiDOFJointTrajectory, topics.PLAN)
        self._take_user = self.polled(AccelStamped, topics.USER_ACCEL)
        self._take_applied = self.polled(AccelStamped, topics.CMD_ACCEL)
        self._arm = JointSource(self)
        self._take_diagnostics = self.polled(DiagnosticArray, topics.DIAGNOSTICS, depth=20)
        self._joy = self.create_publisher(Joy, topics.JOY, 10)
        self._guard = HeldOverGuard()
        self._cockpit = Cockpit(
            scenario, self._publish_stick, self.setting("viewpoint"), self.setting("port")
        )
        address = self._cockpit.start()
        print(f"The cockpit is at {address}", flush=True)
        if self.setting("browser"):  # Some browsers block until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # On the wall clock, so that the page also tells of a paused simulation.
        self.create_timer(_PERIOD, self._show, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish_stick(self, stick: "Stick") -> None:
        stick, axes, buttons = self._guard.admit(stick), [0.0] * 6, [0] * 15
        for index, value in zip(
            self._layout.axes, (stick.forward, stick.left, stick.up), strict=True
        ):
            axes[index] = float(value)
        buttons[self._layout.deadman] = int(stick.deadman)
        if self._layout.arm is not None:
            buttons[self._layout.arm] = int(stick.arm)
        self._joy.publish(
            Joy(header=header(self.seconds(), COCKPIT_FRAME), axes=axes, buttons=buttons)
        )

    def _show(self) -> None:
        frame, axes = self._frame, self._scenario.dimension
        if (measurement := self._state.poll()) and np.isfinite(measurement.position).all():
            frame.position = measurement.position[:axes].tolist()
        for plan in self._take_plan():
            with suppress(IndexError):
                frame.velocity = xyz(plan.points[0].velocities[0].linear)[:axes].tolist()
        for user in self._take_user():
            frame.user = xyz(user.accel.linear)[:axes].tolist()
        for applied in self._take_applied():
            frame.applied = xyz(applied.accel.linear)[:axes].tolist()
        if self._arm.poll() and np.isfinite(self._arm.joints.positions).all():
            frame.arm = self._kinematics.skeleton(self._arm.joints.positions).tolist()
        self._read_status()
        goals, radius = self._scenario.goals[frame.goals_reached :], self._scenario.robot_radius
        if goals and goals[0].reached(frame.position, frame.velocity, radius):
            frame.goals_reached += 1
        self._cockpit.show(frame)

    def _read_status(self) -> None:
        frame = self._frame
        for report in self._take_diagnostics():
            for status in report.status:
                values = {pair.key: pair.value for pair in status.values}
                if status.hardware_id == "caac" and "status" in values:
                    frame.status, frame.reason = values["status"], values["reason"]
                    frame.tracking_error = float(values["tracking_error"])
                    frame.warnings = values.get("warnings", "").splitlines()
                    self._filter_heard = time.monotonic()
        if time.monotonic() - self._filter_heard > _SILENCE:
            frame.status, frame.reason = "stopped", "the safety filter is silent"

    def close(self) -> None:
        self._cockpit.stop()


def main() -> int:
    return run(CockpitNode)


if __name__ == "__main__":
    sys.exit(main())
