"""The real nodes with `backend:=libfranka`, on a simulated FR3, with an operator who arms it."""

import itertools
import sys
import time
from pathlib import Path

from arm_graph import ArmGraph
from helpers import pad
from live_graph import LiveGraph
from simulated_fr3 import PEG, SimulatedFr3

from caac_ros.graph.description import describe
from caac_ros.graph.inputs import open_arm
from caac_ros.graph.supervisor import command_line

_STALLABLE = Path(__file__).parent / "libfranka/stallable_driver.py"


class LibfrankaGraph(LiveGraph):
    """`robot` is the simulator. It runs, with the nodes, from `start` to the end of the block."""

    robot = None

    def start(self, **arguments):
        if whole_arm := open_arm(arguments.get("scenario", "")):
            self.robot = SimulatedFr3("--joints", *whole_arm.start)
        else:
            self.robot = SimulatedFr3()
            arguments = {"tool_offset": PEG, "working_height": 0.05, **arguments}
        arguments |= {"backend": "libfranka", "robot_ip": self.robot.address}
        for process in describe({"cockpit": False, "joy": False, **arguments}).processes:
            command = command_line(process, self.namespace)
            if process.executable == "libfranka_driver":
                command[:3] = [sys.executable, _STALLABLE]
            self.spawn(process.executable, command)
        return self

    def __exit__(self, *error):
        try:
            super().__exit__(*error)
        finally:
            if self.robot is not None:
                self.robot.__exit__()

    def wait_unarmed(self, timeout=60.0):
        """Until the filter lacks nothing but the arm button and the deadman."""
        self.joy = lambda: pad(deadman=False)
        self.wait(lambda: "not armed" in self.reason and not self._lacks_anything(), timeout)
        self.wait(lambda: self.position is not None, timeout)

    def wait_ready(self, timeout=60.0):
        self.wait_unarmed()
        self.push(0, 0)
        self.wait(lambda: self.plan and self.values.get("status") != "stopped", timeout)
        self.joy = lambda: pad(deadman=False)
        self.wait(lambda: "the deadman button is released" in self.reason, timeout)

    def _lacks_anything(self):
        return "waiting" in self.reason or "connecting" in self.reason

    def _keep_driving(self, stick):
        ticks = itertools.count()

        def joy():
            if self.values.get("status") == "stopped":
                phase = next(ticks) % 20
                return pad(deadman=phase > 8, arm=phase in (2, 3) and "not armed" in self.reason)
            return pad(stick())

        self.joy = joy


class LibfrankaArmGraph(LibfrankaGraph, ArmGraph):
    """For a scenario with an FR3."""

    def drive(self, stream, until, timeout=60.0):
        """Send `stream` until a condition holds. Returns how often it had to be armed again."""
        self.stream, armings = stream, 0
        while (
            self.wait(lambda: until() or self.values["armed"] == "False", timeout) and not until()
        ):
            assert armings < 20, self.reason
            armings += 1
            self.arm()
        return armings

    def arm(self):
        """After a reflex, the first press only recovers."""

        def armed():
            for buttons in ((), ("arm",), ()):
                self.press(*buttons)
                time.sleep(0.1)
            return self.values["armed"] == "True"

        self.wait(armed, 60)
