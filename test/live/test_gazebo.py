"""`caac run --backend gazebo`: Harmonic in lock-step with the nodes, with no ROS installation."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gazebo_graph import START, GazeboGraph, join_lock_step
from harmonic import HARMONIC, gz_on_the_path  # noqa: F401
from helpers import pad
from live_graph import until
from obstacle_messages import connect, deletion, marker

from caac_ros.run_log import load_run

pytestmark = pytest.mark.gazebo


class Gazebo(GazeboGraph):
    def run(self, folder):
        self.output, self.log = folder / "output.txt", folder / "run.csv"
        command = [sys.executable, "-m", "caac_ros.cli.main", "run", "--backend", "gazebo"]
        command += ["--no-cockpit", "--no-joy", "--namespace", self.namespace, "--log", self.log]
        join_lock_step(self, super()._send_joy)
        # With a workspace sourced, `caac run` would hand over to `ros2 launch`.
        variables = {**os.environ, "TMPDIR": str(folder), "AMENT_PREFIX_PATH": without_workspace()}
        with self.output.open("w") as file:
            self.process = self.spawn("run", command, stdout=file, stderr=file, env=variables)
        partition = self.said(r"GZ_PARTITION=(\w+)")[1]
        self.environment = HARMONIC.environment() | {
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": partition,
        }
        self.wait_ready(120)
        (self.server,) = map(int, children(self.pid("gazebo_simulator")))

    def _send_joy(self):
        """Not on the wall clock: that would overflow the queue of a node that is frozen."""

    def said(self, pattern):
        return until(
            lambda: re.search(pattern, self.output.read_text()), 180, self.output.read_text
        )

    def pid(self, node):
        return int(self.said(rf"Started {node}, process (\d+)")[1])

    def stands_still(self):
        time.sleep(0.5)  # What was on its way arrives.
        before = self.time
        time.sleep(0.7)
        return self.time <= before + 0.011

    def ends_with(self, code):
        assert self.process.wait(60) == code
        until(lambda: not Path(f"/proc/{self.server}/fd/0").exists())
        assert not list(self.output.parent.glob("caac_world_*"))
        assert "Traceback" not in self.output.read_text()


def without_workspace():
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return os.pathsep.join(p for p in prefixes if not Path(p, "share/caac_ros").is_dir())


def children(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


@pytest.fixture
def gazebo(tmp_path):
    with Gazebo() as graph:
        graph.run(tmp_path)
        yield graph


def test_frozen_nodes_and_a_pause_only_make_the_way_through_the_maze_slower(gazebo):
    assert np.abs(np.array(list(gazebo.seen["trail"])) - START).max() < 1e-4
    gazebo.speed_up()
    began = gazebo.time
    gazebo.seek_goal()
    for node in ("safety_filter", "cartesian_velocity_controller", "gazebo_simulator"):
        gazebo.wait(lambda: np.abs(gazebo.velocity).max() > 0.02)
        os.kill(gazebo.pid(node), signal.SIGSTOP)
        still = gazebo.stands_still()
        os.kill(gazebo.pid(node), signal.SIGCONT)
        assert still, node
        gazebo.wait(lambda then=gazebo.time: gazebo.time > then + 0.3)
    gazebo.control("pause: true")
    gazebo.wait(gazebo.stands_still)
    gazebo.control("pause: false")
    gazebo.reach_goal()
    assert gazebo.contacts() == 0
    ended = gazebo.time
    os.killpg(gazebo.process.pid, signal.SIGINT)
    gazebo.ends_with(0)
    run = load_run(gazebo.log)
    assert "stopped" not in run.statuses[(began < run.times) & (run.times < ended)]
    assert np.nanmax(np.linalg.norm(run.tracking[:, 1:], axis=1)) < 0.0015


def test_a_reset_stops_the_arm_at_the_start_and_contacts_are_still_counted(gazebo):
    gazebo.pass_the_first_block()
    steer = gazebo.joy
    gazebo.joy = lambda: (steer()[0], pad(deadman=True)[1])
    gazebo.control("reset: {all: true}")
    gazebo.wait(lambda: "the clock jumped back" in gazebo.reason, 120)
    gazebo.wait_for_rest()
    assert gazebo.position == pytest.approx(START, abs=5e-4)
    assert (gazebo.values["status"], gazebo.contacts()) == ("stopped", 0)
    (gazebo.server,) = map(int, children(gazebo.pid("gazebo_simulator")))
    os.kill(gazebo.pid("safety_filter"), signal.SIGTERM)
    gazebo.said("safety_filter ended")
    gazebo.push_into_a_block()
    gazebo.control("stop: true", "/server_control", "ServerControl")
    gazebo.ends_with(0)


def test_a_wall_of_the_file_is_deleted_and_another_is_moved_onto_the_peg(gazebo):
    connect(gazebo)
    gazebo.send(deletion("obstacles[0]"))
    gazebo.wait(lambda: "obstacles[0]" not in gazebo.world)
    gazebo.wait(lambda: gazebo.values["sets_current"] == "True", 120)
    gazebo.push(-1, 0)
    gazebo.wait(lambda: gazebo.position[0] < 0.65, 120)  # inside the wall that was there
    gazebo.joy = lambda: pad(deadman=False)
    gazebo.wait_for_rest()
    assert gazebo.contacts() == 0
    gazebo.send(marker("obstacles[1]", (*gazebo.position[:2] + [0.014, 0], 0), (0.01, 0.01, 0.1)))
    gazebo.wait(lambda: "wall obstacles[1]" in gazebo.values["touched"], 120)


@pytest.mark.parametrize("node", ["safety_filter", "cartesian_velocity_controller"])
def test_a_death_in_motion_ends_at_rest_and_gazebo_never_outlives_its_node(gazebo, node):
    gazebo.speed_up()
    os.kill(gazebo.pid(node), signal.SIGKILL)
    gazebo.said(f"{node} is silent")
    gazebo.wait_for_rest()
    assert gazebo.contacts() == 0
    os.kill(gazebo.pid("gazebo_simulator"), signal.SIGKILL)
    gazebo.ends_with(1)
