"""The built-in simulator: follows the twist with delay and lag, and reports a late, noisy pose."""

import sys
from collections import deque
from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory

from caac_ros.control.reach import in_space
from caac_ros.errors import CaacError
from caac_ros.filter.plan import Timeline, seconds
from caac_ros.graph import topics
from caac_ros.graph.inputs import open_scenario
from caac_ros.nodes.base import CaacNode, best_effort, run
from caac_ros.nodes.messages import fill, header, read_plan, xyz
from caac_ros.nodes.world import WorldFollower, report_contacts
from caac_ros.polytope import Array
from caac_ros.sim.contacts import ToolContacts
from caac_ros.sim.point_robot import OVERRUN_SHARE, PointRobot

_PERIOD = 0.01


class PointSimulator(CaacNode):
    """A scenario that allows no tracking error gets the ideal robot it describes."""

    def __init__(self) -> None:
        super().__init__("simulator")
        scenario = open_scenario(self.setting("scenario"), self.setting("artifact"))
        start = in_space(scenario.start, self.setting("working_height") or 0.0)
        lag, delay, period = self.setting("lag"), self.setting("delay"), 1 / self.setting("rate")
        overrun = OVERRUN_SHARE * float(scenario.position_allowance.min())
        self._robot = PointRobot(start, self.seconds(), lag, delay, period, overrun)
        self._ideal = not scenario.position_allowance.all()
        self._noise, self._rng = self.setting("noise") * (not self._ideal), np.random.default_rng()
        self._sensor_delay = self.setting("sensor_delay")
        self._plans, self._readings = Timeline(), deque[tuple[float, Array]](maxlen=200)
        self._take_twists = self.polled(TwistStamped, topics.CMD_TWIST, depth=100)
        if self._ideal:
            self._take_plans = self.polled(MultiDOFJointTrajectory, topics.PLAN, depth=5)
        self._pose = self.create_publisher(PoseStamped, topics.CURRENT_POSE, best_effort(1))
        self._contacts = ToolContacts(scenario)
        WorldFollower(self, self._contacts, scenario)
        report_contacts(self, self._contacts)
        self.create_timer(_PERIOD, self._tick)

    def _tick(self) -> None:
        now = self.seconds()
        position = self._follow_plans(now) if self._ideal else self._follow_twists(now)
        self._contacts.add(position)
        self._readings.append((now, position + self._rng.normal(0, self._noise, 3)))
        while self._readings and not 0 <= now - self._readings[0][0] < self._sensor_delay - 1e-3:
            time, reading = self._readings.popleft()
            message = PoseStamped(header=header(time, "base"))
            fill(message.pose.position, reading)
            message.pose.orientation.x, message.pose.orientation.w = 1.0, 0.0  # pointing down
            self._pose.publish(message)

    def _follow_twists(self, now: float) -> Array:
        for twist in self._take_twists():
            sent = seconds(twist.header.stamp)
            self._robot.command(sent if 0 <= now - sent < 1 else now, xyz(twist.twist.linear))
        self._robot.advance(now)
        return self._robot.position

    def _follow_plans(self, now: float) -> Array:
        for message in self._take_plans():
            with suppress(CaacError):  # The controller reports a bad plan.
                self._plans.add(read_plan(message, now))
        return self._robot.position if self._plans.newest is None else self._plans.sample(now)[0]


def main() -> int:
    return run(PointSimulator)


if __name__ == "__main__":
    sys.exit(main())
