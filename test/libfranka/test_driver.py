"""The driver without ROS, against franka-sim. The simulator's own record is the judge."""

import ctypes
import ipaddress
import math
import os
import socket
import time
from pathlib import Path

import numpy as np
import pytest
from simulated_fr3 import SimulatedFr3, ahead_of_other_programs, own_address, swing

from caac_ros.errors import CaacError
from caac_ros.libfranka.driver import Driver
from caac_ros.robot.limits import FR3, PANDA

pytestmark = pytest.mark.franka_sim
WAIST = np.eye(7)[0]


class Rig:
    def __init__(self, robot, address, hand_force=None, model=FR3):
        self.robot, self.driver = robot, Driver(address, model, hand_force)

    def until(self, condition, timeout=30.0):
        deadline = time.monotonic() + timeout
        while True:
            self.driver.tick(time.time())
            if condition():
                return
            assert time.monotonic() < deadline, f"timed out; the driver says: {self.driver.problem}"
            time.sleep(0.01)

    def run(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def says(self, text):
        self.until(lambda: text in self.driver.problem)

    def ready(self):
        self.until(lambda: not self.driver.problem)

    def start(self, distance, duration):
        """Begin a swing, and return where it ends."""
        now = time.time()
        trajectory = swing(now + 0.04, self.driver.state.joints, distance, duration)
        assert self.driver.follow(now, trajectory) == ""
        return trajectory.positions[-1]

    def get_up_to_speed(self):
        """A stall of the machine is a reflex, as it would be on the robot: then begin again."""
        for _ in range(5):
            self.driver.recover()
            self.ready()
            end = self.start(-np.sign(self.driver.state.joints[0]) * 0.5 * WAIST, 1.5)
            self.until(lambda: self.driver.problem or abs(self.driver.state.velocities[0]) > 0.3)
            if not self.driver.problem:
                return end
        pytest.fail(self.driver.problem)

    def wait_for_rest(self):
        self.until(self.robot.at_rest)
        return np.array(self.robot.see("joints"))

    def lost_time(self):
        """The wall clock less the robot's, which counts only the cycles that the machine ran."""
        self.driver.tick(now := time.time())
        return now - self.driver.state.cycle * 1e-3

    def stalled(self):
        return "communication_constraints_violation" in self.driver.problem

    def lost_time_since(self, before):
        """In lost time the simulator's physics runs on, and so the arm overshoots."""
        return self.lost_time() > before + 0.015


@pytest.fixture
def rig():
    with ahead_of_other_programs(), SimulatedFr3() as robot:
        rig = Rig(robot, robot.address, hand_force=20.0)
        rig.ready()
        yield rig
        rig.driver.close(time.time())


def test_every_socket_of_the_simulator_is_on_loopback(rig):
    rig.get_up_to_speed()
    own = {os.readlink(file) for file in Path(f"/proc/{rig.robot.process.pid}/fd").iterdir()}
    found = []
    for kind in ("tcp", "udp", "tcp6", "udp6"):
        table = Path("/proc/net", kind)
        for row in map(str.split, table.read_text().splitlines()[1:] if table.exists() else []):
            if f"socket:[{row[9]}]" in own:
                found.append((kind, str(ipaddress.ip_address(bytes.fromhex(row[1][:-5])[::-1]))))
    address = rig.robot.address
    assert sorted(found) == [("tcp", address)] * 4 + [("udp", address)] * 2


def test_connecting_moves_nothing_and_leaves_python_at_its_own_priority(rig):
    rig.run(0.3)
    assert (rig.robot.see("motions"), rig.robot.see("opening")) == (0, 0.08)
    assert rig.driver.state.joints == pytest.approx(rig.robot.see("joints"), abs=1e-5)
    rig.get_up_to_speed()
    assert os.sched_getparam(0).sched_priority <= 1


def test_a_fast_swing_of_every_joint_arrives_and_the_robot_is_let_go(rig):
    for _ in range(5):  # 1 rad/s and 6 rad/s^2, upward and then back.
        rig.driver.recover()
        rig.ready()
        lost = rig.lost_time()
        end = rig.start(0.28 * (-1 if rig.driver.state.joints[1] > 0.7 else 1), 0.52)
        rig.run(0.6)
        joints = rig.wait_for_rest()
        missed = np.abs(joints - end).max() > 0.02
        if not (rig.stalled() or (missed and rig.lost_time_since(lost))):
            break
    assert (rig.robot.motion_reflexes(), rig.robot.see("mode")) == ([], "kIdle")
    assert joints == pytest.approx(end, abs=0.02)


def test_with_python_frozen_at_speed_the_arm_finishes_its_trajectory(rig):
    for _ in range(5):
        end, lost = rig.get_up_to_speed(), rig.lost_time()
        ctypes.PyDLL(None).sleep(3)  # This holds the interpreter's lock.
        seen = rig.robot.do("look")
        rig.run(0.05)
        missed = np.abs(seen["joints"] - end).max() > 0.05
        if not (rig.stalled() or (missed and rig.lost_time_since(lost))):
            break
    assert (seen["mode"], rig.robot.motion_reflexes()) == ("kIdle", [])
    assert seen["speed"] < 1e-3 and seen["joints"] == pytest.approx(end, abs=0.05)


def test_a_reflex_is_named_and_stays_until_it_is_cleared(rig):
    rig.get_up_to_speed()
    rig.robot.do("collide")
    rig.says("cartesian_reflex")
    joints, recoveries = rig.wait_for_rest(), rig.robot.see("recoveries")
    assert rig.driver.problem.startswith("the robot stopped on a reflex")
    assert "reflex" in rig.driver.follow(time.time(), swing(time.time(), joints, 0.1, 1.0))
    with pytest.raises(CaacError, match="reflex"):
        rig.driver.grip(0.0)
    rig.run(0.5)
    assert rig.robot.see("recoveries") == recoveries
    rig.driver.recover()
    rig.ready()
    rig.run(0.5)
    assert rig.robot.see("joints") == pytest.approx(joints, abs=1e-3)  # The old swing is forgotten.
    rig.get_up_to_speed()


@pytest.mark.parametrize(("action", "name"), [("user_stop", "user stop"), ("guide", "guiding")])
def test_a_person_takes_over_at_speed_and_hands_back(rig, action, name):
    rig.get_up_to_speed()
    rig.robot.do(action)
    rig.says(name)
    joints, recoveries = rig.wait_for_rest(), rig.robot.see("recoveries")
    rig.driver.recover()
    rig.run(0.3)
    assert name in rig.driver.problem and rig.robot.see("recoveries") == recoveries
    rig.robot.do("release")
    rig.ready()
    rig.run(0.3)
    assert rig.robot.see("joints") == pytest.approx(joints, abs=1e-3)
    rig.get_up_to_speed()


def test_a_lost_connection_is_named_and_made_again(rig):
    rig.get_up_to_speed()
    rig.robot.do("unplug")
    rig.says("the connection to the robot is lost")
    rig.wait_for_rest()
    rig.get_up_to_speed()


def test_a_trajectory_that_begins_elsewhere_is_not_chased(rig):
    now = time.time()
    assert rig.driver.follow(now, swing(now, rig.driver.state.joints - 0.3 * WAIST, 0, 5.0)) == ""
    rig.says("joint 1 is 0.30 rad from its trajectory")
    assert rig.robot.see("motions") == 0
    rig.get_up_to_speed()


@pytest.mark.parametrize(
    ("distance", "duration", "cause"),
    [(math.nan, 1.0, "not finite"), (0.1, 0.05, "limit"), (0.1, -1.0, "do not increase")],
)
def test_a_bad_trajectory_is_refused(rig, distance, duration, cause):
    now = time.time()
    assert cause in rig.driver.follow(now, swing(now, rig.driver.state.joints, distance, duration))
    rig.run(0.1)
    assert rig.robot.see("motions") == 0


def test_closing_at_speed_brakes_without_a_reflex(rig):
    rig.get_up_to_speed()
    rig.driver.close(time.time())
    rig.wait_for_rest()
    assert rig.robot.motion_reflexes() == []


def test_the_hand_moves_grasps_holds_and_lets_go(rig):
    def grip(opening, reached, grasped):
        rig.driver.grip(opening)
        hand, expected = rig.driver.hand, (pytest.approx(reached), grasped)
        rig.run(0.2)
        rig.until(lambda: (hand.opening, hand.grasping) == expected)
        assert (rig.robot.see("opening"), rig.robot.see("grasped")) == expected

    grip(0.05, 0.05, grasped=False)
    rig.robot.do("put_between_fingers", 0.03)
    grip(0.0, 0.03, grasped=True)
    grip(0.01, 0.03, grasped=True)
    grip(80.0, 0.08, grasped=False)
    with pytest.raises(CaacError, match="the opening is nan"):
        rig.driver.grip(math.nan)
    assert rig.driver.problem == ""


def test_a_refused_connection_says_what_to_do():
    pytest.importorskip("franky")
    with socket.socket() as closed:
        closed.bind((address := own_address(), 1337))  # Held, and not listening.
        rig = Rig(None, address)
        rig.says("refused")
    assert address in rig.driver.problem and "enable FCI mode in Desk" in rig.driver.problem


def test_the_wrong_protocol_names_the_wheel_to_install():
    with SimulatedFr3("--protocol", 5) as panda:
        rig = Rig(panda, panda.address)
        rig.says("it speaks protocol 5, and this franky speaks 10")
        assert "wheel for libfranka 0.9.2" in rig.driver.problem


def test_an_fr3_is_not_driven_to_a_panda_s_limits():
    with SimulatedFr3() as robot:
        rig = Rig(robot, robot.address, model=PANDA)
        rig.says("the robot is an FR3")
        assert rig.driver.connection is None
