"""The cockpit node: shows the graph in a browser, and publishes what the page's driver does."""

import math
import sys
import threading
import time
import webbrowser
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import Joy
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from caac_ros.errors import CaacError, require
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_scenario
from caac_ros.nodes.base import LATCHED, CaacNode, run
from caac_ros.nodes.messages import header
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.nodes.world import marker_for
from caac_ros.obstacles.markers import MAX_TEXT
from caac_ros.teleop.layout import COCKPIT_FRAME, SHIFTS, SWITCHES, TURNS, cockpit_layout

if TYPE_CHECKING:
    from caac_ros.cockpit import Stick

_PERIOD = 1 / 30
_SILENCE = 1.0
_BUTTONS = 15  # as many as a game controller's


class CockpitNode(CaacNode):
    def __init__(self) -> None:
        super().__init__("cockpit")
        require("aiohttp", "cockpit")
        from caac_ros.cockpit import Cockpit
        from caac_ros.cockpit.seat import HeldOverGuard
        from caac_ros.nodes.cockpit_feeds import ArmFeed, ToolFeed

        self._feed: ArmFeed | ToolFeed
        if arm := arm_scenario(self):
            self._feed = ArmFeed(self, arm)
        else:
            walled = open_scenario(self.setting("scenario"), self.setting("artifact"))
            self._feed = ToolFeed(self, walled)
        scenario = arm or walled
        self._warnings = list(scenario.warnings)  # until the filter reports its own
        self._report: dict[str, str] = {}
        self._filter_heard, self._world_problems = -math.inf, list[str]()
        self._take_diagnostics = self.polled(DiagnosticArray, topics.DIAGNOSTICS, depth=20)
        self._joy = self.create_publisher(Joy, topics.JOY, 10)
        self._layout, self._guard = cockpit_layout(), HeldOverGuard()
        self._edits = self.create_publisher(MarkerArray, topics.OBSTACLES, 100)
        viewpoint, port = self.setting("viewpoint"), self.setting("port")
        self._cockpit = Cockpit(scenario, self._publish_stick, viewpoint, port, self._publish_edit)
        self.create_subscription(String, topics.WORLD, self._show_world, LATCHED)
        address = self._cockpit.start()
        print(f"The cockpit is at {address}", flush=True)
        if self.setting("browser"):  # Some browsers block until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # On the wall clock, so that the page also tells of a paused simulation.
        self.create_timer(_PERIOD, self._show, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish_stick(self, stick: "Stick") -> None:
        stick = self._guard.admit(stick)
        axes, buttons = self._layout.message(
            [getattr(stick, way) for way in (*SHIFTS, *TURNS)],
            [switch for switch in SWITCHES if getattr(stick, switch)],
        )
        buttons += [0] * (_BUTTONS - len(buttons))
        self._joy.publish(
            Joy(header=header(self.seconds(), COCKPIT_FRAME), axes=axes, buttons=buttons)
        )

    def _publish_edit(self, name: str, entry: dict[str, Any] | None) -> None:
        if not self._edits.get_subscription_count():
            raise CaacError("the safety filter is not running, so the obstacles stay as they are")
        if len((marker := marker_for(name, entry)).text) > MAX_TEXT:  # It would stop the arm.
            raise CaacError(f"{name}: too large to edit here; give its mesh as a file")
        self._edits.publish(MarkerArray(markers=[marker]))

    def _show_world(self, message: String) -> None:
        try:
            self._cockpit.show_world(message.data)
            self._world_problems = []
        except CaacError as error:
            self._world_problems = [f"the obstacles shown are out of date: {topics.WORLD}: {error}"]

    def _show(self) -> None:
        frame, report = self._feed.frame, self._newest_report()
        self._feed.poll(report)
        frame.status = report.get("status", "stopped")
        frame.reason = report.get("reason", "the safety filter is silent")
        if report:
            frame.tracking_error = float(report["tracking_error"])
            self._warnings = report.get("warnings", "").splitlines()
        frame.warnings = self._warnings + self._world_problems
        self._cockpit.show(frame)

    def _newest_report(self) -> dict[str, str]:
        """The values of the filter's diagnostics; none once it is silent."""
        for message in self._take_diagnostics():
            for status in message.status:
                values = {pair.key: pair.value for pair in status.values}
                if status.hardware_id == "caac" and "status" in values:
                    self._report, self._filter_heard = values, time.monotonic()
        return self._report if time.monotonic() - self._filter_heard <= _SILENCE else {}

    def close(self) -> None:
        self._cockpit.stop()


def main() -> int:
    return run(CockpitNode)


if __name__ == "__main__":
    sys.exit(main())
