"""Gazebo through the real launch file. Needs a sourced workspace with this package and ros_gz."""

import itertools
import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from helpers import pad, shipped_sets
from live_graph import LiveGraph

# isort: split
# After live_graph, which skips these tests where ROS is absent.
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import MultiDOFJointTrajectory

from caac_ros.filter.plan import Plan, seconds
from caac_ros.graph import topics
from caac_ros.graph.parts import find_package
from caac_ros.nodes.messages import PlanWriter, xyz
from caac_ros.sim.operators import OPERATORS

NEEDED = ("launch_ros", "ros_gz_sim", "ros_gz_bridge", "caac_ros")
MISSING = [name for name in NEEDED if not find_package(name)]
pytestmark = pytest.mark.skipif(bool(MISSING), reason=f"not sourced: {', '.join(MISSING)}")
START = np.array([0.679, 0.141, 0.05])


class Gazebo(LiveGraph):
    def launch(self, output):
        self.output = output
        with output.open("w") as file:
            self.start_gazebo(file, state_timeout=2)  # A busy machine must not latch a stop.
        self.wait_ready()

    def control(self, request, service="/world/caac/control", kind="WorldControl"):
        tool, space = ("gz", "gz") if shutil.which("gz") else ("ign", "ignition")
        command = [tool, "service", "-s", service, "--timeout", "20000"]
        command += ["--reqtype", f"{space}.msgs.{kind}", "--reptype", f"{space}.msgs.Boolean"]
        reply = subprocess.check_output([*command, "--req", request], env=self.environment)
        assert b"true" in reply

    def kill(self, executable):
        started = rf"\[{executable}-\d+\]: process started with pid \[(\d+)\]"
        os.kill(int(re.search(started, self.output.read_text())[1]), signal.SIGKILL)
        self.wait(
            lambda: re.search(rf"{executable}-\d+\]: process has died", self.output.read_text())
        )

    def speed_up(self):
        """Until the peg is under way toward a wall. On a busy machine that may take a new press."""
        self.push(0, -1)
        self.wait(lambda: self.position[1] < 0.12 and self.velocity[1] < -0.03, 120)
        self.hold(0, -1)

    def seek_goal(self):
        sets = shipped_sets("panda_maze")
        self.operate(OPERATORS["goal"](sets, np.random.default_rng(0)), sets.scenario)

    def reach_goal(self):
        self.seek_goal()
        scenario = shipped_sets("panda_maze").scenario
        goal, radius = scenario.goals[-1], scenario.robot_radius
        self.wait(lambda: goal.reached(self.position[:2], 0, radius), 300)

    def pass_the_first_block(self):
        """From here on, the straight line back to the start goes through a block."""
        self.seek_goal()
        self.wait(lambda: self.position[1] < 0.06, 120)


@pytest.fixture
def gazebo(tmp_path):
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
    publisher, writer = gazebo.publisher(MultiDOFJointTrajectory, topics.PLAN), PlanWriter(0.02)
    gazebo.kill("safety_filter")
    gazebo.wait(publisher.get_subscription_count)
    assert gazebo.contacts() == 0
    # 8 mm toward a block that is 6.5 mm from the peg.
    pushes = np.outer([1] * 20 + [-1] * 20 + [0], [-0.05, 0, 0])
    velocities = np.vstack([np.zeros(3), np.cumsum(pushes[:-1], axis=0) * 0.02]).round(12)
    steps = (velocities[:-1] + velocities[1:]) * 0.01
    positions = START + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])

    def send(pose):
        if gazebo.position[0] > START[0] - 1e-4 and not next(skipped):
            start = seconds(pose.header.stamp) + 0.1
            plan = Plan(start, 0.02, positions, velocities, pushes)
            publisher.publish(writer.message(plan, "base"))

    skipped = itertools.cycle(range(100))
    gazebo.listen(PoseStamped, topics.CURRENT_POSE, send)
    gazebo.wait(gazebo.contacts)
    assert gazebo.position[0] > START[0] - 0.0075
