"""An arm in MuJoCo, behind the robot's topics."""

import sys

from caac_ros.nodes.base import run
from caac_ros.nodes.simulated_arm import SimulatedArm
from caac_ros.sim.mujoco_arm import MujocoArm
from caac_ros.sim.mujoco_world import Flaws


class MujocoSimulator(SimulatedArm):
    def __init__(self) -> None:
        super().__init__()
        flaws = Flaws(*map(self.setting, ("friction", "unknown_load", "inertia_scale")))
        self._arm = MujocoArm(self.stage(), self.seconds(), self.setting("stiffness"), flaws)
        self.run_in_real_time(self._arm)
        self.create_timer(0.2, self._report)

    def _report(self) -> None:
        touched = "\n".join(" and ".join(sorted(pair)) for pair in self._arm.touched)
        self.publish_contacts(self._arm.contacts, touched=touched, grasped=self._arm.held)


def main() -> int:
    return run(MujocoSimulator)


if __name__ == "__main__":
    sys.exit(main())
