"""The chasing_ball node: a ball that visits the arm, told to the filter as a tracker would."""

import sys

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode, run
from caac_ros.nodes.joint_source import JointSource
from caac_ros.nodes.messages import fill, header
from caac_ros.nodes.scenario_source import arm_scenario
from caac_ros.sim.arm.chase import NAME, RADIUS, ChasingBall

_PERIOD, _LONGEST_STEP = 0.01, 0.1
_KEPT_GAP = 0.02  # m. In a physics engine, a ball that went on would shove the arm.


class ChasingBallNode(CaacNode):
    def __init__(self) -> None:
        super().__init__(NAME)
        scenario, speed = arm_scenario(self), self.setting("chase")
        if scenario is None or not speed:
            raise CaacError("chase: give a speed in m/s, and a scenario with a robot")
        self._ball = ChasingBall(scenario, speed, np.random.default_rng(), _KEPT_GAP)
        self._source, self._joints = JointSource(self, scenario.robot), scenario.start
        self._marker = Marker(ns=NAME, type=Marker.SPHERE, text=f"speed: {speed}")
        self._marker.color.r = self._marker.color.a = 1.0
        fill(self._marker.scale, [2 * RADIUS] * 3)
        self._frame, self._time = scenario.robot.description.root, self.seconds()
        self._publisher = self.create_publisher(MarkerArray, topics.OBSTACLES, 10)
        self.create_timer(_PERIOD, self._tick)

    def _tick(self) -> None:
        if (measured := self._source.measurement()) and not measured.problem:
            self._joints = measured.position
        before, self._time = self._time, self.seconds()
        self._ball.advance(self._joints, min(max(self._time - before, 0.0), _LONGEST_STEP))
        self._marker.header = header(self._time, self._frame)
        fill(self._marker.pose.position, self._ball.centre)
        self._publisher.publish(MarkerArray(markers=[self._marker]))


def main() -> int:
    return run(ChasingBallNode)


if __name__ == "__main__":
    sys.exit(main())
