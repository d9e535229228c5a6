"""Messages that go out at every tick, serialised once and then only filled in.

Building a plan's hundreds of Python objects, and converting them, takes longer than deciding it.
"""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from geometry_msgs.msg import AccelStamped, Transform, Twist, Vector3
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import (
    JointTrajectory,
    JointTrajectoryPoint,
    MultiDOFJointTrajectory,
    MultiDOFJointTrajectoryPoint,
)

from caac_ros.filter.plan import Plan
from caac_ros.nodes.messages import duration, fill, header
from caac_ros.polytope import Array

_BLANK = -1.2345678987654321e300
_VECTOR = Vector3(x=_BLANK, y=_BLANK, z=_BLANK)
_STAMP_AT = 4  # after CDR's own header


class _Form:
    """`message` begins with a header, and has `_BLANK` in each float64 that is to be filled in."""

    def __init__(self, message: Any) -> None:
        self._data = bytearray(serialize_message(message))
        blank = struct.pack("d", _BLANK)  # CDR is written in the machine's byte order.
        gaps = [len(piece) + len(blank) for piece in self._data.split(blank)[:-1]]
        self._blanks = (np.cumsum(gaps)[:, None] - np.arange(len(blank), 0, -1)).ravel()
        self._bytes = np.frombuffer(self._data, np.uint8)

    def filled(self, time: float, values: Array) -> bytes:
        """For `publish`. `values` are in the order of the message's fields."""
        struct.pack_into("iI", self._data, _STAMP_AT, *divmod(round(max(time, 0.0) * 1e9), 10**9))
        self._bytes[self._blanks] = np.frombuffer(np.asarray(values, float).tobytes(), np.uint8)
        return bytes(self._data)


def _forms(blank_message: Callable[..., Any]) -> Callable[..., _Form]:
    """Keeps a form for each set of arguments, such as a plan's length and frame."""
    return lru_cache(maxsize=512)(lambda *arguments: _Form(blank_message(*arguments)))


class PlanWriter:
    """For plans of a tool point or, with their `names`, of joints."""

    def __init__(self, dt: float, names: Sequence[str] = ()) -> None:
        self._dt, self._names, self._forms = dt, list(names), _forms(self._blank)

    def message(self, plan: Plan, frame: str) -> bytes:
        rows = np.concatenate((plan.positions, plan.velocities, plan.accelerations), axis=1)
        return self._forms(len(rows), frame).filled(plan.start, rows)

    def _blank(self, count: int, frame: str) -> Any:
        if self._names:
            message = JointTrajectory(joint_names=self._names)
            kind, row = JointTrajectoryPoint, [_BLANK] * len(self._names)
            fields: dict[str, Any] = {"positions": row, "velocities": row, "accelerations": row}
        else:
            message = MultiDOFJointTrajectory(joint_names=["tool"])
            kind, moves = MultiDOFJointTrajectoryPoint, [Twist(linear=_VECTOR)]
            place = [Transform(translation=_VECTOR)]
            fields = {"transforms": place, "velocities": moves, "accelerations": moves}
        message.header.frame_id = frame
        message.points = [
            kind(time_from_start=duration(row * self._dt), **fields) for row in range(count)
        ]
        return message


def acceleration_message(time: float, frame: str, values: Array) -> bytes:
    """An AccelStamped, from two or three values."""
    return _accelerations(frame, len(values)).filled(time, values)


def joints_message(time: float, names: Sequence[str], positions: Array) -> bytes:
    """A JointState."""
    return _joints(*names).filled(time, positions)


@_forms
def _accelerations(frame: str, axes: int) -> AccelStamped:
    message = AccelStamped(header=header(0.0, frame))
    fill(message.accel.linear, [_BLANK] * axes)
    return message


@_forms
def _joints(*names: str) -> JointState:
    return JointState(name=list(names), position=[_BLANK] * len(names))
