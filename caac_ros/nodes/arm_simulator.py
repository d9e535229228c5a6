"""The built-in simulator of a whole arm, behind the robot's topics."""

import sys

from caac_ros.errors import CaacError
from caac_ros.nodes.base import run
from caac_ros.nodes.simulated_arm import SimulatedArm
from caac_ros.nodes.world import report_contacts
from caac_ros.sim.contacts import ArmContacts
from caac_ros.sim.ideal_arm import IdealArm


class ArmSimulator(SimulatedArm):
    def __init__(self) -> None:
        super().__init__()
        if not self.whole_arm:
            raise CaacError("scenario: it has no robot; a tool point takes the point_simulator")
        contacts = ArmContacts(self.whole_arm)
        self.run_in_real_time(IdealArm(self.stage(), self.seconds(), contacts))
        report_contacts(self, contacts)


def main() -> int:
    return run(ArmSimulator)


if __name__ == "__main__":
    sys.exit(main())
