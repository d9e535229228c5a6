"""The few fields that the filter reads at every tick, straight from a serialised message.

rclpy's conversion of one such message takes as long as a step of the whole-arm filter.
"""

import struct
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState, Joy, TimeReference

_PLAIN = (b"\0\0", b"\0\1")  # CDR's first version, big- and little-endian
_START, _AFTER_STAMP = 4, 12  # bytes


class _Cursor:
    """Reads the fields in their order. It begins after the header, at `stamp` and `frame`."""

    def __init__(self, data: bytes, kind: Any) -> None:
        if not data.startswith(_PLAIN):
            data = serialize_message(deserialize_message(data, kind))
        self._data, self._order, self.at = data, "><"[data[1]], _START
        self.stamp, self.frame = self.time(), self.text()

    def numbers(self, code: str, size: int, count: int | None = None) -> tuple[Any, ...]:
        """Each of `size` bytes. Without a `count` it is a sequence, which begins with its own."""
        if count is None:
            (count,) = self.numbers("I", 4, 1)
        if not count:
            return ()
        start = self.at + (_START - self.at) % size
        self.at = start + size * count
        return struct.unpack_from(f"{self._order}{count}{code}", self._data, start)

    def time(self) -> float:
        sec, nanosec = self.numbers("i", 4, 2)
        return float(sec + nanosec * 1e-9)

    def text(self) -> str:
        (length,) = self.numbers("I", 4, 1)
        self.at += length
        return self._data[self.at - length : self.at - 1].decode(errors="replace")


def skim_joy(data: bytes) -> tuple[float, str, tuple[float, ...], tuple[int, ...]]:
    """A Joy's stamp, frame, axes and buttons."""
    cursor = _Cursor(data, Joy)
    return cursor.stamp, cursor.frame, cursor.numbers("f", 4), cursor.numbers("i", 4)


def skim_pose(data: bytes) -> tuple[float, str, tuple[float, ...]]:
    """A PoseStamped's stamp and frame, and its x, y and z followed by its quaternion's, and w."""
    cursor = _Cursor(data, PoseStamped)
    return cursor.stamp, cursor.frame, cursor.numbers("d", 8, 7)


def skim_times(data: bytes) -> tuple[float, float]:
    """A TimeReference's stamp and its `time_ref`."""
    cursor = _Cursor(data, TimeReference)
    return cursor.stamp, cursor.time()


class JointSkimmer:
    """Reads JointStates. It remembers the last names, since a driver repeats them."""

    def __init__(self) -> None:
        self._layout, self._names, self._count = b"", tuple[str, ...](), 0

    def alike(self, data: bytes) -> bool:
        """Whether it has the frame, the names and as many positions as the last one read."""
        return bool(self._layout) and data.startswith(self._layout, _AFTER_STAMP)

    def read(self, data: bytes) -> tuple[float, tuple[str, ...], tuple[float, ...]]:
        """The stamp, the names and the positions."""
        cursor = _Cursor(data, JointState)
        if self.alike(data):
            cursor.at = _AFTER_STAMP + len(self._layout)
        else:
            self._names = tuple(cursor.text() for _ in range(*cursor.numbers("I", 4, 1)))
            (self._count,) = cursor.numbers("I", 4, 1)
            self._layout = data[_AFTER_STAMP : cursor.at] * data.startswith(_PLAIN)
        return cursor.stamp, self._names, cursor.numbers("d", 8, self._count)
