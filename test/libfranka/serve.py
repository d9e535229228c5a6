"""An FR3 and its Hand from franka-sim, on loopback only, with every check of the robot's on.

This runs in the simulator's own environment, without caac_ros: `make franka-sim`. Each line on
standard input names a method of `Bench` and its JSON arguments, and gets a line of JSON back.
"""

import argparse
import importlib.util
import ipaddress
import json
import os
import socket
import struct
import sys
import tempfile
import threading
import time
import xml.etree.ElementTree as ElementTree
from contextlib import suppress
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from franka_sim import mujoco_franka_sim  # noqa: E402
from franka_sim.franka_protocol import Command, MessageHeader, MoveStatus  # noqa: E402
from franka_sim.franka_sim_server import FrankaSimServer  # noqa: E402
from franka_sim.server.constants import RobotMode  # noqa: E402

MAZE_START = [0.2047, 0.8219, 0.0, -1.5883, 0.0, 2.4103, 0.7854]
TIP_IN_LINK_7 = np.array([0, 0, 0.107 + 0.1])  # a peg of 0.1 m on the flange
MOTOR_INERTIAS = [0.6057, 0.6057, 0.4625, 0.4625, 0.2055, 0.2055, 0.2055]  # franka_description's
CARTESIAN_REFLEX = 7  # its place among the robot's error flags
INCOMPATIBLE_VERSION = 1


def confine_sockets(address):
    """franka-sim leaves its UDP sockets unbound, and so open on every interface."""

    class LoopbackSocket(socket.socket):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            if self.type == socket.SOCK_DGRAM:
                self.bind((address, 0))

        def bind(self, where):
            super().bind((address, where[1]))

    socket.socket = LoopbackSocket


def write_model(folder):
    """The arm's joints and masses, from franky-sim's wheel. franka-sim would download them."""
    assets = Path(importlib.util.find_spec("franky_sim").origin).parent / "assets"
    model = ElementTree.parse(assets / "fr3.xml").getroot()
    for parent in list(model.iter()):
        for child in list(parent):
            of_the_hand = child.tag in ("actuator", "tendon", "equality", "keyframe")
            of_the_hand |= child.tag == "body" and child.get("name") == "hand"
            if of_the_hand or child.tag in ("asset", "geom"):  # Nothing here needs contacts.
                parent.remove(child)
    # With the wheel's lighter motors, franka-sim's gains make the wrist chatter at 500 Hz.
    for joint, inertia in zip(model.find("worldbody").iter("joint"), MOTOR_INERTIAS, strict=True):
        joint.set("armature", str(inertia))
    ElementTree.ElementTree(model).write(path := Path(folder, "fr3.xml"))
    return str(path)


class Arm(mujoco_franka_sim.MujocoFrankaSim):
    """Catches up after a hiccup, as the world does, and keeps the true paths of peg and joints."""

    def __init__(self):
        super().__init__()
        self.trail, self.postures, self.guided_to = [], [], None

    def run_simulation(self):
        origin = time.monotonic() - self.data.time
        while self.running:
            if (joints := self.guided_to) is not None:
                self.data.qpos[:], self.data.qvel[:], self.guided_to = joints, 0, None
                self.update_joint_positions(joints)
                self.set_control_mode(mujoco_franka_sim.ControlMode.POSITION)
            elif self.trail and self._held_still():  # This spares the CPU.
                self.data.time = time.monotonic() - origin
                time.sleep(2 * self.dt)
                continue
            self.step(max(1, round((time.monotonic() - origin - self.data.time) / self.dt)))
            link = self.data.body(self.ee_body_id)
            self.trail.append(link.xpos + link.xmat.reshape(3, 3) @ TIP_IN_LINK_7)
            self.postures.append(self.data.qpos.copy())
            del self.trail[:-600_000], self.postures[:-600_000]
            time.sleep(max(origin + self.data.time + 2 * self.dt - time.monotonic(), 1e-4))

    def _held_still(self):
        holding = self.control_mode is mujoco_franka_sim.ControlMode.POSITION
        return holding and np.abs(self.data.qvel).max() < 1e-5


class Server(FrankaSimServer):
    """Adds what franka-sim lacks: modes that a person causes, and refusing another protocol."""

    def __init__(self, protocol, **options):
        super().__init__(enforce_comm_constraints=True, enforce_motion_limits=True, **options)
        self.protocol, self.reflexes, self.recoveries, self.motions = protocol, [], 0, 0
        self._held = None

    def send_response(self, client_socket, command, command_id, status, version):
        if self.protocol == version:
            super().send_response(client_socket, command, command_id, status, version)
        else:
            header = MessageHeader(Command.kConnect, command_id, 15).to_bytes()
            client_socket.sendall(header + struct.pack("<BH", INCOMPATIBLE_VERSION, self.protocol))

    def handle_move_command(self, client_socket, header, payload):
        self.motions += 1
        if self._held:
            refusal = MoveStatus.kCommandNotPossibleRejected
            self.send_move_response(client_socket, header.command_id, refusal)
        else:
            super().handle_move_command(client_socket, header, payload)

    def handle_automatic_error_recovery_command(self, *arguments):
        self.recoveries += 1
        super().handle_automatic_error_recovery_command(*arguments)

    def _abort_with_error(self, error_index, reason, motion_id=0):
        self.reflexes.append(reason)
        super()._abort_with_error(error_index, reason, motion_id)

    def _account_for_communication_cycle(self):
        super()._account_for_communication_cycle()
        with self._motion_lock:
            if self._held:  # The end of a motion would otherwise reset it.
                self.robot_state.state["robot_mode"] = self._held

    def enter(self, mode):
        with self._motion_lock:
            self._held = None if mode == RobotMode.kIdle else mode
            self.robot_state.state.update(robot_mode=mode, motion_generator_mode=0)
            self.robot_state.state.update(controller_mode=3)
            self._engage_idle_hold(mode.name)
            if self.current_motion_id:
                answer = MoveStatus.kPreempted
                self._pending_move_response = (self.current_motion_id, answer, self._states_packed)
                self.current_motion_id = 0


class Bench:
    """What a person beside the robot can do and see."""

    def __init__(self, server):
        self._server, self._arm = server, server.physics_sim

    def collide(self):
        self._server._abort_with_error(CARTESIAN_REFLEX, "cartesian_reflex")

    def user_stop(self):
        self._server.enter(RobotMode.kUserStopped)

    def guide(self, joints=None):
        self._server.enter(RobotMode.kGuiding)
        self._arm.guided_to = joints

    def release(self):
        self._server.enter(RobotMode.kIdle)

    def unplug(self):
        self._server.client_socket.shutdown(socket.SHUT_RDWR)

    def put_between_fingers(self, width):
        self._server.gripper_server.backend.set_object_width(width)

    def trail(self):
        """This holds the simulator up, so ask when the run is over."""
        return np.array([*self._arm.trail[::2], self._arm.trail[-1]]).tolist()

    def postures(self):
        """The joints, about every 10 ms. This too holds the simulator up."""
        return np.array([*self._arm.postures[::5], self._arm.postures[-1]]).tolist()

    def look(self):
        server, state = self._server, self._arm.get_robot_state()
        hand = server.gripper_server.backend.get_state()
        return {
            "tip": self._arm.trail[-1].tolist(),
            "joints": state["q"].tolist(),
            "speed": float(np.abs(state["dq"]).max()),
            "mode": RobotMode(server.robot_state.state["robot_mode"]).name,
            "opening": hand.width,
            "grasped": hand.is_grasped,
            **{name: getattr(server, name) for name in ("reflexes", "recoveries", "motions")},
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", type=ipaddress.IPv4Address, default="127.0.0.1")
    parser.add_argument("--joints", type=float, nargs=7, default=MAZE_START)
    parser.add_argument("--protocol", type=int, default=10)
    options = parser.parse_args()
    if not options.address.is_loopback:
        parser.error("--address: must be a loopback address")
    confine_sockets(str(options.address))
    mujoco_franka_sim.ARM_INITIAL_Q[:] = options.joints
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FR3_MJCF"] = write_model(folder)
        server = Server(options.protocol, host=str(options.address), physics_sim=Arm())
        with suppress(PermissionError):  # A robot has a computer of its own.
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(10))
        running = threading.Thread(target=server.start, daemon=True)
        running.start()
        while not (server.physics_sim.trail and server.gripper_server.running):
            if not running.is_alive():
                sys.exit("the simulator did not start")
            time.sleep(0.01)
    print(json.dumps(f"an FR3 is at {options.address}"), flush=True)
    with suppress(KeyboardInterrupt):
        for line in sys.stdin:
            name, _, argument = line.strip().partition(" ")
            if name.startswith("_") or not hasattr(Bench, name):
                answer = f"say one of: {', '.join(n for n in vars(Bench) if n[0] != '_')}"
            else:
                answer = getattr(Bench(server), name)(*json.loads(f"[{argument}]"))
            print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
