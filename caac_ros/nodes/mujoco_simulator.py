"""A Panda in MuJoCo, behind the robot's topics."""

import sys

from trajectory_msgs.msg import JointTrajectory

from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import run
from caac_ros.nodes.simulated_arm import SimulatedArm
from caac_ros.sim.mujoco_arm import MujocoArm
from caac_ros.sim.mujoco_world import Flaws
from caac_ros.sim.stage import tool_stage

_PERIOD = 0.01


class MujocoSimulator(SimulatedArm):
    def __init__(self) -> None:
        super().__init__()
        stage = tool_stage(self.scenario, self.kinematics, self.height)
        flaws = Flaws(*map(self.setting, ("friction", "unknown_load", "inertia_scale")))
        self._arm = MujocoArm(stage, self.seconds(), self.setting("stiffness"), flaws)
        self._take = self.polled(JointTrajectory, topics.TRAJECTORY, depth=100)
        self.create_timer(_PERIOD, self._tick)
        self.create_timer(0.2, lambda: self.publish_contacts(self._arm.contacts))

    def _tick(self) -> None:
        arm, now = self._arm, self.seconds()
        # If this process is late, so is the physics. A stamp says when its trajectory was sent.
        for message in self._take():
            arm.advance(min(max(seconds(message.header.stamp), arm.time), now))
            self.accept(arm.follower, message, arm.time)
        arm.advance(now)
        self.publish_state(arm.time, arm.joints, arm.joint_velocities, *arm.tool_pose())


def main() -> int:
    return run(MujocoSimulator)


if __name__ == "__main__":
    sys.exit(main())
