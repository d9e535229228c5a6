"""The world that runs behind ros_gz's bridge, driven by Gazebo's own tools in place of it."""

import os
import re
import shutil
import signal
import subprocess
import time
import uuid

import numpy as np
import pytest
from harmonic import HARMONIC

from caac_ros import load_scenario
from caac_ros.control.reach import start_joints
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import PANDA
from caac_ros.robot.names import joint_names
from caac_ros.sim.gazebo_world import write_world

pytestmark = pytest.mark.gazebo
MAZE, PEG = load_scenario("panda_maze"), Kinematics([0, 0, 0.1])
ZERO = start_joints(MAZE, PANDA, PEG, 0.05)


class FreeRunning:
    def __init__(self, tool, space, environment):
        self.tool, self._space, self.environment = tool, space, dict(environment)
        partition = uuid.uuid4().hex
        for prefix in ("GZ", "IGN"):
            self.environment |= {f"{prefix}_IP": "127.0.0.1", f"{prefix}_PARTITION": partition}

    def hear(self, name):
        return self._topic("-e", "-n", "1", "-t", f"/gazebo/{name}")

    def tip(self):
        blocks = re.findall(r"axis1 \{.*?\n  \}", self.hear("joint_states"), re.DOTALL)[:7]
        angles = [(re.findall(r"position: (\S+)", block) or [0])[0] for block in blocks]
        return PEG.pose(ZERO + np.array(angles, float))[0]

    def send_tip_to(self, tip):
        (joints,), _ = PEG.solve(tip[None], PEG.pose(ZERO)[1], ZERO)
        point = f"points {{positions: {(joints - ZERO).tolist()} velocities: {[0] * 7}}}"
        kind, text = f"{self._space}.msgs.JointTrajectory", f"joint_names: {joint_names('panda')}"
        self._topic("-t", "/gazebo/joint_trajectory", "-m", kind, "-p", f"{text} {point}")

    def _topic(self, *words):
        command = [self.tool, "topic", *words]
        return subprocess.check_output(command, env=self.environment, text=True, timeout=120)


@pytest.fixture(params=["harmonic", "fortress"])
def gazebo(request, tmp_path):
    harmonic = request.param == "harmonic"
    if not (HARMONIC if harmonic else shutil.which("ign")):
        pytest.skip(f"Gazebo {request.param.title()} is not installed")
    if harmonic:
        gazebo = FreeRunning(HARMONIC.gz, "gz", HARMONIC.environment())
    else:
        gazebo = FreeRunning("ign", "ignition", {**os.environ, "LD_LIBRARY_PATH": ""})
    world = write_world(tmp_path, MAZE, PEG, 0.05, "/gazebo", harmonic, pace=0.3)
    command = [gazebo.tool, "sim" if harmonic else "gazebo", "-r", "-s", world]
    with subprocess.Popen(command, env=gazebo.environment, start_new_session=True) as server:
        try:
            yield gazebo
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def test_the_arm_holds_its_start_follows_a_trajectory_and_reports_a_contact(gazebo):
    start = np.append(MAZE.start, 0.05)
    assert gazebo.tip() == pytest.approx(start, abs=1e-5)
    deadline = time.monotonic() + 120
    # The tool publishes once, whether or not Gazebo has found it yet.
    while np.linalg.norm(gazebo.tip() - start - [0, -0.02, 0]) > 1e-4:
        assert time.monotonic() < deadline
        gazebo.send_tip_to(start + [0, -0.02, 0])
    while gazebo.tip()[0] > start[0] - 0.005:
        assert time.monotonic() < deadline
        gazebo.send_tip_to(start + [-0.012, -0.02, 0])
    assert "obstacles" in gazebo.hear("contacts")
    assert gazebo.tip()[0] > start[0] - 0.0075  # The block is 6.5 mm from the peg.
