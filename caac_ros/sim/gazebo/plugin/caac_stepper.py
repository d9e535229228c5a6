"""The Gazebo system that takes a physics step only when it is told to.

It talks in lines of JSON, over the socket whose descriptor is in CAAC_SOCKET. The first line sets
it up. Each later one has `targets`, the joints' positions and velocities for each step to take,
`poses` for models that have moved, and the link that carries each of the `riders`. It answers with
the state after those steps.
"""

import json
import os
import shutil
import socket
import time
import traceback
from collections import deque
from contextlib import suppress
from typing import Any

from caac_contacts import ContactListener
from caac_servo import Servo
from gz.math7 import Pose3d
from gz.sim8 import Joint, Link, Model, World, world_entity

_PAUSED_POLL = 0.02


class Stepper:
    def __init__(self) -> None:
        self._socket = socket.socket(fileno=int(os.environ["CAAC_SOCKET"]))
        self._requests = self._socket.makefile("rb")
        self._setup = setup = self._receive()
        self._step, self._servos = setup["step"], [Servo(*row) for row in setup["servos"]]
        self._contacts = ContactListener(setup["contacts"])
        self._joints: list[Joint] = []
        self._targets: deque[list[list[float]]] = deque()
        self._poses: dict[str, list[float]] = {}
        self._riders: dict[str, str] = {}
        self._steps, self._was_reset, self._first_velocities = 0, False, setup["velocities"]

    def reset(self, info: Any, ecm: Any) -> None:
        self._targets.clear()
        self._was_reset = True

    def pre_update(self, info: Any, ecm: Any) -> None:
        try:
            self._before_step(info, ecm)
        except Exception:  # Gazebo would drop this system, and run on with nobody at the controls.
            traceback.print_exc()
            os._exit(1)

    def _before_step(self, info: Any, ecm: Any) -> None:
        if not self._joints:
            self._model = model = Model(
                World(world_entity(ecm)).model_by_name(ecm, self._setup["model"])
            )
            self._joints = [Joint(model.joint_by_name(ecm, name)) for name in self._setup["joints"]]
            self._link = Link(model.link_by_name(ecm, self._setup["link"]))
        positions = [joint.position(ecm) for joint in self._joints]
        if not all(positions):  # The engine reports from the step after it is asked to.
            for joint in self._joints:
                joint.enable_position_check(ecm, True)
                joint.enable_velocity_check(ecm, True)
            return
        positions = [position[0] for position in positions]
        velocities = [joint.velocity(ecm)[0] for joint in self._joints]
        if self._first_velocities:
            velocities, self._first_velocities = self._first_velocities, None
            for joint, velocity in zip(self._joints, velocities, strict=True):
                joint.reset_velocity(ecm, [velocity])
        while not self._targets:
            self._answer(positions, velocities, info, ecm)
            request = self._receive()
            self._targets.extend(request["targets"])
            self._poses.update(request["poses"])
            self._riders = request["riders"]
        self._place_models(ecm)
        if info.paused:
            self._targets.clear()
            time.sleep(_PAUSED_POLL)
            return
        self._steps += 1
        targets = self._targets.popleft()
        rows = zip(self._joints, self._servos, positions, velocities, *targets, strict=True)
        for joint, servo, position, velocity, target, wanted in rows:
            joint.set_force(ecm, [servo.torque(self._step, target - position, velocity, wanted)])

    def _place_models(self, ecm: Any) -> None:
        for name in list(self._poses):
            if entity := World(world_entity(ecm)).model_by_name(ecm, name):
                Model(entity).set_world_pose_cmd(ecm, Pose3d(*self._poses.pop(name)))
        for name, link in self._riders.items():
            if entity := World(world_entity(ecm)).model_by_name(ecm, name):
                pose = Link(self._model.link_by_name(ecm, link)).world_pose(ecm)
                Model(entity).set_world_pose_cmd(ecm, pose)

    def _answer(self, positions: list[float], velocities: list[float], info: Any, ecm: Any) -> None:
        pose = self._link.world_pose(ecm)
        answer = {
            "time": round(info.sim_time.total_seconds() * 1e9),
            "steps": self._steps,
            "reset": self._was_reset,
            "positions": positions,
            "velocities": velocities,
            "link": [pose.x(), pose.y(), pose.z(), pose.roll(), pose.pitch(), pose.yaw()],
            "contacts": self._contacts.take(),
        }
        self._steps, self._was_reset = 0, False
        with suppress(ConnectionError):
            self._socket.sendall(json.dumps(answer).encode() + b"\n")

    def _receive(self) -> Any:
        with suppress(ConnectionError):
            if line := self._requests.readline():
                return json.loads(line)
        # Whoever started Gazebo is done, or dead and unable to clean up.
        shutil.rmtree(self._setup["folder"], ignore_errors=True)
        os._exit(0)


def get_system() -> Stepper:
    return Stepper()
