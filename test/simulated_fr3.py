"""franka-sim in a process and an environment of its own, for the tests and the benchmark."""

import itertools
import json
import os
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario.distance import signed_distance

ENVIRONMENT = Path(os.environ.get("FRANKA_SIM_ENV", Path(__file__).parents[1] / ".venv-franka-sim"))
PEG = [0.0, 0.0, 0.1]
_numbers = itertools.count()


def own_address():
    """The protocol's ports are fixed, so each simulator gets a loopback address to itself."""
    return f"127.{1 + os.getpid() // 256 % 250}.{os.getpid() % 256}.{2 + next(_numbers) % 250}"


@contextmanager
def ahead_of_other_programs():
    """This thread and all that it starts, where allowed: the simulator cannot wait for them."""
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def swing(start, joints, distance, duration):
    """A trajectory from rest to rest, whose top speed is 1.875 times its mean."""
    still = np.zeros((2, 7))
    times, ends = np.array([start, start + duration]), np.array([joints, joints + distance])
    return JointTrajectory(times, ends, still, still)


def clearance(scenario, trail):
    """The least gap between a wall and the tool, on a path of its tip."""
    path = np.asarray(trail)[:, : scenario.dimension]
    gaps = [signed_distance(obstacle, path) for obstacle in scenario.obstacles]
    return np.min([-signed_distance(scenario.workspace, path), *gaps]) - scenario.robot_radius


class SimulatedFr3:
    """Use as a context manager. `do` calls a method of `Bench` in libfranka/serve.py."""

    def __init__(self, *flags):
        pytest.importorskip("franky", reason="franky is not installed: the 'libfranka' extra")
        if not (ENVIRONMENT / "bin/python").exists():
            pytest.skip("franka-sim is not installed: make test-simulators does that")
        self.address = own_address()
        server = Path(__file__).parent / "libfranka/serve.py"
        self.process = subprocess.Popen(
            [ENVIRONMENT / "bin/python", "-I", server, "--address", self.address, *map(str, flags)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={name: v for name, v in os.environ.items() if name != "LD_LIBRARY_PATH"},
        )
        assert self.address in self.process.stdout.readline()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=5)
        self.process.kill()
        self.process.wait()

    def do(self, action, *arguments):
        print(action, json.dumps(arguments)[1:-1], file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def see(self, what):
        return self.do("look")[what]

    def at_rest(self):
        """Whether no motion runs, and the joints have stopped creeping."""
        seen = self.do("look")
        return seen["mode"] != "kMove" and seen["speed"] < 1e-4

    def guide_to(self, tip):
        """Put the peg's tip there by hand, and stay in guiding mode."""
        kinematics, joints = Kinematics(PEG), np.array(self.see("joints"))
        (joints,), _ = kinematics.solve(np.array([tip]), kinematics.pose(joints)[1], joints)
        self.do("guide", joints.tolist())
        while np.linalg.norm(np.subtract(self.see("tip"), tip)) > 1e-5:
            time.sleep(0.002)

    def trail(self):
        """Where the peg's tip has been, by the simulator's physics."""
        return np.array(self.do("trail"))

    def motion_reflexes(self):
        """Those that a command caused. A machine that stalls for 20 ms causes the other kind."""
        return [reason for reason in self.see("reflexes") if "communication" not in reason]
