"""The connection to the arm. franky's C++ thread runs the 1 kHz loop and plays out each motion."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from caac_ros.errors import CaacError, require
from caac_ros.polytope import Array

# The internal controller keeps whatever the last client set, which may be soft. In N m/rad.
_STIFFNESS = [3000.0, 3000.0, 3000.0, 2500.0, 2500.0, 2000.0, 2000.0]
_COLLISION_TORQUE, _COLLISION_FORCE = 20.0, 30.0
_ACCELERATION_SHARE, _JERK_SHARE = 0.98, 0.8
_LINGER_MS = 1000  # The loop stays up between two pushes of the stick, and then lets go.
_LIBFRANKA_FOR_PROTOCOL = {
    4: "0.8.0",
    5: "0.9.2",
    6: "0.12.1",
    7: "0.13.3",
    8: "0.14.2",
    9: "0.17.0",
    10: "0.21.2",
}


class RobotError(CaacError):
    """The robot refused a command, broke off a motion or does not answer."""


@dataclass(frozen=True)
class RobotState:
    """`joints` (rad) and `velocities` (rad/s) have shape `(7,)`.

    `cycle` counts the robot's milliseconds, `mode` is libfranka's RobotMode and `errors` names
    its raised flags. `end_effector` is the one set in Desk, in the flange's frame (m), and
    `delivered` the share of the last 100 commands that came in time.
    """

    cycle: int
    joints: Array
    velocities: Array
    mode: int
    errors: tuple[str, ...]
    end_effector: Array
    delivered: float


def load_franky() -> Any:
    return require("franky", "libfranka")


@contextmanager
def robot_errors(doing: str) -> Iterator[None]:
    """Turn whatever franky raises into one line that begins with `doing`."""
    franky = load_franky()
    try:
        yield
    except franky.IncompatibleVersionException as error:
        raise RobotError(f"{doing}: {_wheel_advice(str(error))}") from None
    except (franky.Exception, franky.GripperException, RuntimeError) as error:
        cause = str(error).partition("\n")[0].replace("libfranka: ", "").rstrip(".! ")
        raise RobotError(f"{doing}: {cause}") from None


def _wheel_advice(message: str) -> str:
    versions = re.search(r"server version: (\d+), library version: (\d+)", message)
    if versions is None:
        return message
    theirs, ours = map(int, versions.groups())
    release = _LIBFRANKA_FOR_PROTOCOL.get(theirs)
    wheel = f"for libfranka {release}" if release else "for that protocol"
    return (
        f"it speaks protocol {theirs}, and this franky speaks {ours}; "
        f"install franky's wheel {wheel} (see docs/libfranka.md)"
    )


def _scheduling() -> tuple[int, os.sched_param]:
    return os.sched_getscheduler(0), os.sched_getparam(0)


class Connection:
    """Connecting blocks, for up to a minute if nothing answers. Every failure is a RobotError."""

    def __init__(self, address: str) -> None:
        self._franky = franky = load_franky()
        usual = _scheduling()
        try:
            with robot_errors(f"cannot use the robot at {address}"):
                self._robot = franky.Robot(
                    address,
                    franky.RelativeDynamicsFactor(1.0, _ACCELERATION_SHARE, _JERK_SHARE),
                    _COLLISION_TORQUE,
                    _COLLISION_FORCE,
                    franky.ControllerMode.JointImpedance,
                    franky.RealtimeConfig.Ignore,
                )
                self._robot.set_joint_impedance(_STIFFNESS)
            # libfranka has raised this thread, if it may. Python must not compete with the loop.
            self._urgent = _scheduling()
        finally:
            os.sched_setscheduler(0, *usual)
        self._flags = [name for name in dir(franky.Errors) if not name.startswith("_")]

    @property
    def has_priority(self) -> bool:
        """Whether the 1 kHz loop runs at a real-time priority."""
        return self._urgent[0] == os.SCHED_FIFO

    @property
    def is_fr3(self) -> bool:
        """Whether the robot describes itself as one. Older ones do not describe themselves."""
        return bool(re.search(r'<robot [^>]*name="fr3', getattr(self._robot, "model_urdf", "")))

    def read(self) -> RobotState:
        with robot_errors("the connection to the robot is lost"):
            state = self._robot.state
        errors, mode = state.current_errors, state.robot_mode
        flags = () if mode == self._franky.RobotMode.Move else self._flags  # An error ends a move.
        return RobotState(
            cycle=state.time.to_msec(),
            joints=np.array(state.q),
            velocities=np.array(state.dq),
            mode=int(mode),
            errors=tuple(name for name in flags if getattr(errors, name)),
            end_effector=np.array(state.F_T_EE.translation),
            delivered=state.control_command_success_rate,
        )

    def check_motion(self) -> None:
        """Raise, once, if the last motion was broken off."""
        with robot_errors("the robot broke off its motion"):
            self._robot.poll_motion()

    def move(self, milliseconds: list[int], velocities: Array) -> None:
        """Replace the motion: ramp to each row of `velocities` in its time, and then to rest.

        This returns at once, and the motion ends at rest without any more help from Python.
        """
        franky, waypoints = self._franky, []
        for span, velocity in zip(map(franky.Duration, milliseconds), velocities, strict=True):
            waypoint = franky.JointVelocityWaypoint(
                velocity, minimum_time=span, max_total_duration=span
            )
            waypoints.append(waypoint)
        linger = franky.Duration(_LINGER_MS)
        waypoints.append(franky.JointVelocityWaypoint(np.zeros(7), hold_target_duration=linger))
        motion, usual = franky.JointVelocityWaypointMotion(waypoints), _scheduling()
        os.sched_setscheduler(0, *self._urgent)  # If this starts the loop's thread, it inherits.
        try:
            with robot_errors("the robot broke off its motion"):
                # The rate limiter smooths the step after a lost packet, which would be a reflex.
                self._robot.move(motion, asynchronous=True, limit_rate=True)
        finally:
            os.sched_setscheduler(0, *usual)

    def brake(self) -> None:
        """Stop as fast as the joints may."""
        self.move([], np.zeros((0, 7)))

    def recover(self) -> None:
        """Clear a reflex. This blocks, and does not move the arm."""
        with robot_errors("the robot did not recover"):
            self._robot.recover_from_errors()

    def finish(self, timeout: float) -> None:
        """Wait for the motion to end; dropping the connection in mid-motion is a hard stop."""
        with suppress(RobotError), robot_errors("closing"):
            self._robot.join_motion(timeout)
