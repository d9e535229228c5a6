"""Gazebo behind ros_gz's bridge, through the launch file. Needs a sourced workspace."""

import os
import re
import signal
import time

import numpy as np
import pytest
from gazebo_graph import START, GazeboGraph
from helpers import pad

# isort: split
# After gazebo_graph, which skips these tests where ROS is absent.
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.graph.parts import find_package
from caac_ros.nodes.messages import xyz
from caac_ros.sim.gazebo.install import find_harmonic

NEEDED = ("launch_ros", "ros_gz_sim", "ros_gz_bridge", "caac_ros")
MISSING = [name for name in NEEDED if not find_package(name)]
pytestmark = [
    pytest.mark.gazebo,
    pytest.mark.skipif(bool(MISSING), reason=f"not sourced: {', '.join(MISSING)}"),
]


class Gazebo(GazeboGraph):
    def launch(self, output):
        self.output = output
        with output.open("w") as file:
            self.start_gazebo(file, state_timeout=2)  # A busy machine must not latch a stop.
        self.wait_ready()

    def kill(self, executable):
        started = rf"\[{executable}-\d+\]: process started with pid \[(\d+)\]"
        os.kill(int(re.search(started, self.output.read_text())[1]), signal.SIGKILL)
        self.wait(
            lambda: re.search(rf"{executable}-\d+\]: process has died", self.output.read_text())
        )


@pytest.fixture
def gazebo(tmp_path):
    if find_harmonic():
        pytest.skip("the gz on the PATH has Python bindings, so the bridge is not used")
    with Gazebo() as graph:
        graph.launch(tmp_path / "launch.txt")
        yield graph


def test_the_peg_starts_at_the_start_and_passes_the_maze(gazebo):
    assert np.abs(np.array(list(gazebo.seen["trail"])) - START).max() < 1e-4
    gazebo.reach_goal()
    assert gazebo.contacts() == 0


def test_pausing_in_motion_is_safe(gazebo):
    gazebo.pass_the_first_block()
    for _ in range(3):
        gazebo.control("pause: true")
        time.sleep(1)  # What was on its way arrives.
        ticks = len(gazebo.seen["ticks"])
        time.sleep(1)
        assert len(gazebo.seen["ticks"]) == ticks
        gazebo.control("pause: false")
    gazebo.reach_goal()
    assert gazebo.contacts() == 0


def test_a_reset_in_motion_stops_the_arm_until_the_operator_goes_on(gazebo):
    gazebo.pass_the_first_block()
    steer = gazebo.joy
    gazebo.joy = lambda: (steer()[0], pad(deadman=True)[1])
    gazebo.listen(PoseStamped, topics.CURRENT_POSE)
    gazebo.wait(lambda: gazebo.seen[topics.CURRENT_POSE])
    gazebo.control("reset: {all: true}")
    gazebo.wait(lambda: "the clock jumped back" in gazebo.reason)
    gazebo.wait_for_rest()
    assert gazebo.contacts() == 0
    assert gazebo.values["status"] == "stopped"
    poses = list(gazebo.seen[topics.CURRENT_POSE])
    rewound = np.diff([seconds(pose.header.stamp) for pose in poses]).argmin() + 1
    assert np.ptp([xyz(pose.pose.position) for pose in poses[rewound:]], axis=0).max() < 0.005
    gazebo.reach_goal()
    assert gazebo.contacts() == 0


@pytest.mark.parametrize("node", ["safety_filter", "cartesian_velocity_controller"])
def test_a_death_in_motion_ends_at_rest_and_gazebo_goes_on(gazebo, node):
    gazebo.speed_up()
    gazebo.kill(node)
    gazebo.wait_for_rest()
    assert gazebo.contacts() == 0
    assert gazebo.processes["launch"].poll() is None


def test_the_adapter_s_death_in_motion_ends_at_rest(gazebo):
    from ros_gz_interfaces.msg import Contacts

    gazebo.listen(Contacts, topics.GAZEBO_CONTACTS)
    gazebo.listen(JointState, topics.GAZEBO_JOINT_STATES)
    states = gazebo.seen[topics.GAZEBO_JOINT_STATES]
    gazebo.wait(lambda: states)
    gazebo.speed_up()
    gazebo.kill("gazebo_adapter")
    gazebo.wait(lambda: np.abs(states[-1].velocity).max() < 1e-4)
    assert not any(message.contacts for message in gazebo.seen[topics.GAZEBO_CONTACTS])
    assert gazebo.processes["launch"].poll() is None


def test_the_launch_ends_with_gazebo(gazebo):
    gazebo.control("stop: true", "/server_control", "ServerControl")
    assert gazebo.processes["launch"].wait(60) == 0


def test_without_the_filter_contacts_are_counted(gazebo):
    gazebo.kill("safety_filter")
    assert gazebo.contacts() == 0
    gazebo.push_into_a_block()
