"""Changes to the obstacles, in the order of their coming. None is dropped in silence."""

import math
import time
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.filter.plan import seconds
from caac_ros.geometry.poses import inverse
from caac_ros.obstacles.frames import Frames
from caac_ros.obstacles.keeper import Keeper, NotYet, Thing, cause_of
from caac_ros.obstacles.markers import ADD, DELETE, DELETE_ALL, entries_of, name_of, pose_of
from caac_ros.polytope import Array
from caac_ros.scenario.field import suggestion

_RETRY_PERIOD = 0.05
_TOO_MANY = "the rest"


@dataclass
class _Update:
    """A marker, a thing that is read already, or else a removal. `placed`: its frame's pose."""

    seen: float = 0.0
    marker: Any = None
    thing: Thing | None = None
    placed: Array | None = None


class Surroundings:
    """Passes the newest word on each obstacle to the `keeper`.

    `unguarded` says, by name, why an obstacle is not guarded as it was last sent. The arm must
    stand still until each has been sent anew or deleted, or what it waits for has come.
    """

    def __init__(self, keeper: Keeper, frames: Frames) -> None:
        self.keeper, self.frames, self._own = keeper, frames, set(keeper.things)
        self.unguarded: dict[str, str] = {}
        self.by_marker: set[str] = set()  # what DELETEALL removes
        self._queue: dict[str, _Update] = {}
        self._waiting: dict[str, _Update] = {}
        self._locked: dict[str, _Update] = {}
        self._retried_at = -math.inf

    @property
    def unsettled(self) -> Set[str]:
        """The names of those that are refused, not yet taken in, or carried by a frame."""
        coming = (name for name, update in self._queue.items() if update.marker or update.thing)
        return {*self.unguarded, *self._locked, *coming}

    def hear(self, marker: Any, arrived: float) -> None:
        """A stamp of zero, or one in the future, counts as the time of arrival."""
        name = name_of(marker)
        if marker.action == DELETE_ALL:
            for name in [n for n in self.by_marker if marker.ns in ("", n, n.rpartition("/")[0])]:
                self.remove(name)
        elif marker.action == DELETE:
            self.remove(name)
        elif name not in self.by_marker and len(self.by_marker) >= 2 * self.keeper.limit:
            self.by_marker.add(_TOO_MANY)
            self._queue.pop(_TOO_MANY, None)
            self.refuse(_TOO_MANY, f"far over the limit of {self.keeper.limit}; send DELETEALL")
        else:
            seen = min(seconds(marker.header.stamp) or arrived, arrived)
            self._enqueue(name, _Update(seen, marker))
            if name not in self._own:
                self.by_marker.add(name)

    def set(self, thing: Thing, seen: float) -> None:
        self._enqueue(thing.name, _Update(seen, thing=thing))

    def remove(self, name: str) -> None:
        self.by_marker.discard(name)
        self._enqueue(name, _Update())

    def refuse(self, name: str, problem: str) -> None:
        self.unguarded[name] = problem.removeprefix(f"{name}: ")

    def work(self, now: float, step: float, deadline: float = math.inf) -> str:
        """Call before each step, which is for the time `step`. Returns a reason to stop, if any.

        What is not done when `time.thread_time()` reaches `deadline` is left for the next call.
        """
        self._queue |= self._locked
        if not 0 <= now - self._retried_at < _RETRY_PERIOD:
            self._queue, self._waiting, self._retried_at = self._queue | self._waiting, {}, now
        for name in list(self._queue):
            self._apply(name, self._queue.pop(name), now, step)
            if time.thread_time() > deadline:
                break
        reasons = [self.keeper.review()]
        if self.unguarded:
            (name, problem), more = next(iter(self.unguarded.items())), len(self.unguarded) - 1
            others = f" (and {more} more)" if more else ""
            reasons.append(f"the obstacle '{name}' is not guarded{others}: {problem}")
        elif self._queue:
            reasons.append("obstacles come faster than they can be taken in")
        return "; ".join(filter(None, reasons))

    def _enqueue(self, name: str, update: _Update) -> None:
        self._waiting.pop(name, None)
        self._locked.pop(name, None)
        self._queue[name] = update  # It keeps its place, so that a flood starves none.

    def _apply(self, name: str, update: _Update, now: float, step: float) -> None:
        try:
            if update.marker is update.thing is None:
                if name in self.keeper.things:
                    self.keeper.remove(name)
            elif thing := update.thing or self._read(name, update, now):
                self.keeper.set(thing, max(step - update.seen, 0.0))
            self.unguarded.pop(name, None)
        except Exception as error:  # Whatever a shape does to the geometry, the arm must stop.
            self._locked.pop(name, None)
            self.refuse(name, cause_of(error))
            if isinstance(error, NotYet):
                self._waiting[name], update.placed = update, None

    def _read(self, name: str, update: _Update, now: float) -> Thing | None:
        """None if it is locked to a frame of which nothing new is known."""
        marker, frames = update.marker, self.frames
        if marker.action != ADD:
            raise ScenarioError(f"action: {marker.action} is none of ADD, DELETE and DELETEALL")
        frame = marker.header.frame_id.lstrip("/")
        pose, entries = pose_of(marker), entries_of(marker)
        carried = marker.frame_locked and frames.moves(frame)
        link = entries.get("attached_to") or (frame if carried else "")
        if link and frames.links:
            if not isinstance(link, str) or link not in frames.links:
                advice = suggestion(str(link), frames.links)
                raise ScenarioError(f"text: attached_to: '{link}' is no link; {advice}")
            if frame not in ("", link):
                poses = [frames.pose(each, update.seen)[0] for each in (link, frame)]
                pose = inverse(poses[0]) @ poses[1] @ pose
            return self.keeper.read_marker(name, marker, pose, link)
        follows = marker.frame_locked and not frames.is_base(frame)
        placed, known = frames.pose(frame, now if follows else update.seen)
        if follows:
            self._locked[name] = update
            unmoved = update.placed is not None and np.array_equal(placed, update.placed)
            if unmoved and "speed" not in entries:
                return None
        if math.isfinite(known):  # A frame that is fixed for ever gives no new sighting.
            update.seen = min(known, now if follows else update.seen)
        update.placed = placed
        return self.keeper.read_marker(name, marker, placed @ pose, "")
