"""An arm in Gazebo Harmonic, behind the robot's topics. It leads /clock, in lock-step."""

import os
import sys

from trajectory_msgs.msg import JointTrajectory

from caac_ros.errors import CaacError
from caac_ros.nodes.base import run
from caac_ros.nodes.lock_step import ClockLeader
from caac_ros.nodes.simulated_arm import SimulatedArm
from caac_ros.sim.gazebo.arm import GazeboArm
from caac_ros.sim.gazebo.server import GazeboEnded
from caac_ros.sim.gazebo.world import solid_stage
from caac_ros.sim.stage import Stage

_WIND_DOWN_TIME = 0.5  # simulated, for the other nodes to bring the arm to rest


class GazeboSimulator(SimulatedArm):
    def __init__(self) -> None:
        super().__init__()
        window = self.setting("gazebo_gui")
        if window and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            window = False
            self.get_logger().info("there is no display, so Gazebo runs without its window")
        self._arm = arm = GazeboArm(self.stage(), 0.0, self.setting("stiffness"), window)
        self.get_logger().info(f"Gazebo Harmonic runs in GZ_PARTITION={arm.partition}")
        for pair in arm.unsensed:
            self.get_logger().warning(f"Gazebo cannot collide {' with '.join(sorted(pair))}")
        self._ends_at: float | None = None
        self._take = self.polled(JointTrajectory, self.trajectory_topic, depth=10)
        self.connect(arm)
        ClockLeader(self, self.setting("real_time_factor"), self._step)
        self.create_timer(0.2, self._report)

    def stage(self) -> Stage:
        if self.whole_arm:
            return super().stage()
        return solid_stage(self.scenario, self.kinematics, self.height)

    def seconds(self) -> float:
        return self._arm.time

    def _step(self, until: float) -> float:
        arm, before = self._arm, self._arm.time
        for message in self._take():
            self.accept(arm.follower, message, arm.time)
        try:
            arm.advance(until)
        except GazeboEnded:
            sys.exit(0)
        except CaacError as error:
            sys.exit(f"error: {error}")
        if arm.time != before:
            self.publish_arm(arm)
        return arm.time

    def _report(self) -> None:
        touched = "\n".join(" and ".join(sorted(pair)) for pair in self._arm.touched)
        self.publish_contacts(self._arm.contacts, touched=touched)

    def wind_down(self) -> bool:
        self._ends_at = self._ends_at or self._arm.time + _WIND_DOWN_TIME
        return self._arm.time >= self._ends_at

    def close(self) -> None:
        self._arm.close()


def main() -> int:
    return run(GazeboSimulator)


if __name__ == "__main__":
    sys.exit(main())
