"""Conversions between ROS messages and the package's plain types."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory as JointTrajectoryMessage
from trajectory_msgs.msg import (
    JointTrajectoryPoint,
    MultiDOFJointTrajectory,
)

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.errors import CaacError
from caac_ros.filter.plan import Plan, plan_from_message, seconds
from caac_ros.polytope import Array
from caac_ros.robot.names import find_joints


def _split(time: float) -> dict[str, int]:
    whole, nanoseconds = divmod(round(max(time, 0.0) * 1e9), 1_000_000_000)
    return {"sec": whole, "nanosec": nanoseconds}


def header(time: float, frame: str = "") -> Header:
    return Header(stamp=Time(**_split(time)), frame_id=frame)


def duration(time: float) -> Duration:
    return Duration(**_split(time))


def xyz(vector: Any) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def fill(vector: Any, values: Sequence[float] | Array) -> Any:
    """Set a message's x, y and z from two or three values, and return it."""
    vector.x, vector.y = float(values[0]), float(values[1])
    vector.z = float(values[2]) if len(values) > 2 else 0.0
    return vector


class TrajectoryWriter:
    """Reuses its points, since making them takes longer than filling them."""

    def __init__(self) -> None:
        self._points = list[JointTrajectoryPoint]()

    def message(self, names: Sequence[str], motion: JointTrajectory) -> JointTrajectoryMessage:
        """Stamped with the time of its first point."""
        count = len(motion.positions)
        start, times = float(motion.times[0]), motion.times - motion.times[0]
        self._points += [JointTrajectoryPoint() for _ in range(count - len(self._points))]
        points = self._points[:count]
        rows = (f.tolist() for f in (motion.positions, motion.velocities, motion.accelerations))
        for point, time, q, v, a in zip(points, times.tolist(), *rows, strict=True):
            point.positions, point.velocities = array("d", q), array("d", v)
            point.accelerations, since = array("d", a), point.time_from_start
            since.sec, since.nanosec = divmod(round(time * 1e9), 1_000_000_000)
        return JointTrajectoryMessage(header=header(start), joint_names=list(names), points=points)


def read_plan(message: MultiDOFJointTrajectory | JointTrajectoryMessage, now: float) -> Plan:
    """Refuse whatever is not a plan on our clock."""
    plan = plan_from_message(message)
    if abs(plan.start - now) > 0.5 + plan.dt:
        raise CaacError(
            f"a plan is stamped {plan.start - now:+.2f} s from now; "
            "check use_sim_time, and that the machine is not overloaded"
        )
    return plan


def trajectory_message(
    names: Sequence[str], stamp: float, times: Array, **fields: Array
) -> JointTrajectoryMessage:
    """`times` count from `stamp`. `fields` are a point's, such as `positions`, a row per point."""
    columns = {name: values.tolist() for name, values in fields.items()}
    points = [
        JointTrajectoryPoint(
            time_from_start=duration(time),
            **{name: rows[index] for name, rows in columns.items()},
        )
        for index, time in enumerate(times.tolist())
    ]
    return JointTrajectoryMessage(header=header(stamp), joint_names=list(names), points=points)


def read_trajectory(
    message: JointTrajectoryMessage, now: float, joints: str | Sequence[str]
) -> JointTrajectory:
    """A zero stamp means now. `joints` are their names, or a robot type."""
    order = find_joints(list(message.joint_names), joints)
    points, count = message.points, len(message.joint_names)
    rows = [(p.positions, p.velocities, p.accelerations) for p in points]
    if not rows or any(len(field) != count for row in rows for field in row):
        raise CaacError("it needs points, each with positions, velocities and accelerations")
    start = seconds(message.header.stamp) or now
    times = start + np.array([seconds(point.time_from_start) for point in points])
    return JointTrajectory(times, *np.array(rows)[:, :, order].transpose(1, 0, 2))


def diagnostics(
    time: float, name: str, level: bytes, text: str, values: Mapping[str, object]
) -> DiagnosticArray:
    pairs = [
        KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    status = DiagnosticStatus(
        level=level, name=name, message=text, hardware_id="caac", values=pairs
    )
    return DiagnosticArray(header=header(time), status=[status])
