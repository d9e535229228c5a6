"""Where a marker's frame is: by the robot's own links, and by what TF has said."""

import math
from bisect import bisect
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from caac_ros.filter.plan import seconds
from caac_ros.geometry.poses import IDENTITY, from_quaternion, inverse, pose_from
from caac_ros.obstacles.keeper import NotYet
from caac_ros.polytope import Array
from caac_ros.robot.model import RobotModel

MAX_FRAMES = 1000
_STALE_AFTER = 1.0  # s
_SAMPLES = 500


class History:
    """Recent values of something that changes."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)

    @property
    def latest(self) -> float:
        return self._samples[-1][0] if self._samples else -math.inf

    def add(self, time: float, values: Array) -> None:
        while self.latest >= time:
            self._samples.pop()
        self._samples.append((time, values))

    def at(self, time: float) -> Array:
        """Interpolated, and beyond either end held."""
        after = bisect(self._samples, time, key=itemgetter(0))
        if after in (0, len(self._samples)):
            return self._samples[-1 if after else 0][1]
        (start, first), (end, last) = self._samples[after - 1], self._samples[after]
        return np.asarray(first + (last - first) * (time - start) / (end - start))


class Frames:
    """Poses in the base frame, which has any of the `base_names`. The first is the usual one.

    A link of the `robot` is where the measured `joints` put it. `missed` says that TF was needed.
    """

    def __init__(self, base_names: Collection[str], robot: RobotModel | None = None) -> None:
        self._base_names, self._robot = [*filter(None, base_names), ""], robot
        self.links: Collection[str] = robot.description.links if robot else ()
        self.joints, self.missed = History(), False
        self.advice = "no transform on TF leads from it to"
        self._parents: dict[str, tuple[str, History, bool]] = {}

    def is_base(self, frame: str) -> bool:
        return frame in self._base_names

    def moves(self, frame: str) -> bool:
        """Whether it is a link that the arm's joints move."""
        return bool(self._robot and frame in self.links and self._robot.body_of(frame))

    def hear(self, transforms: Iterable[Any], static: bool) -> None:
        """Take in TransformStamped messages. One that is no pose makes its frame unknown."""
        for entry in transforms:
            child, parent = entry.child_frame_id.lstrip("/"), entry.header.frame_id.lstrip("/")
            shift, turn = entry.transform.translation, entry.transform.rotation
            values = np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])
            known, stamp = self._parents.pop(child, None), seconds(entry.header.stamp)
            sound = np.isfinite(values).all() and abs(math.hypot(*values[3:]) - 1) < 0.1
            if not (sound and parent and len(self._parents) < MAX_FRAMES):
                continue
            history = known[1] if known and known[0] == parent and not static else History()
            if history.latest > -math.inf and history.at(stamp)[3:] @ values[3:] < 0:
                values[3:] *= -1  # The same turn, on the side that can be interpolated.
            history.add(stamp, values)
            self._parents[child] = parent, history, static

    def pose(self, frame: str, time: float) -> tuple[Array, float]:
        """The frame's pose at `time`, and the time up to which TF knows it: inf if fixed."""
        above = {}
        for name, pose, known in self._ancestors(frame, time):
            if name in self._base_names:
                return pose, known
            if name in self.links:
                return self._link_pose(name, time) @ pose, known
            above[name] = pose, known
        for base in self._base_names:
            for name, pose, known in self._ancestors(base, time):
                if name in above:
                    return inverse(pose) @ above[name][0], min(known, above[name][1])
        self.missed = True
        raise NotYet(f"the frame '{frame}' is unknown: {self.advice} {self._base_names[0]}")

    def _ancestors(self, name: str, time: float) -> Iterator[tuple[str, Array, float]]:
        """Each frame from this one upward, with this one's pose in it."""
        pose, known = IDENTITY, math.inf
        for _ in range(len(self._parents) + 1):  # TF may hold a loop.
            yield name, pose, known
            if name not in self._parents:
                return
            parent, history, static = self._parents[name]
            if not static and (known := min(known, history.latest)) < time - _STALE_AFTER:
                raise NotYet(f"TF has stopped saying where the frame '{name}' is")
            values = history.at(time)
            name, pose = parent, pose_from(values[:3], from_quaternion(*values[3:])) @ pose

    def _link_pose(self, link: str, time: float) -> Array:
        assert self._robot is not None
        body, on_body = self._robot.body_of(link), self._robot.pose_on_body(link)
        if not body:
            return on_body
        if self.joints.latest < time - _STALE_AFTER:
            raise NotYet(f"no joint states say where the frame '{link}' is")
        return np.asarray(self._robot.body_frames(self.joints.at(time))[body - 1] @ on_body)
