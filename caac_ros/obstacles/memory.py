"""The changed obstacles on disk, so that a node that starts again does not forget them."""

import hashlib
import json
import logging
import math
import os
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from caac_ros.errors import CaacError
from caac_ros.files import atomic_write, cache_directory
from caac_ros.obstacles.keeper import Thing
from caac_ros.obstacles.surroundings import Surroundings

_PERIOD, _MOST_NAMED = 0.1, 8
_LOST = "its place was lost when the filter started again; send it anew, or delete it"
_RECORD = "from before the restart"


def memory_file(node: str, scenario: str) -> Path:
    """One for each node name, ROS domain and scenario name. An edit of the scenario keeps it."""
    key = json.dumps([node, os.environ.get("ROS_DOMAIN_ID") or "0", scenario])
    return cache_directory() / f"obstacles-{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


class Memory:
    """What differs from the scenario: whole if it stands still, and by name if it has a speed.

    A scenario's obstacle that was deleted is not remembered, and so comes back.
    """

    def __init__(self, path: Path, surroundings: Surroundings) -> None:
        self._path, self._surroundings = path, surroundings
        self._own = set(surroundings.keeper.things.values())
        self._thread, self._job = ThreadPoolExecutor(1), Future[None]()
        self._job.set_result(None)
        self._texts: dict[Thing, str] = {}
        self._kept: tuple[list[Thing], list[str]] | None = None
        self._kept_at, self._failed = -math.inf, False
        self.recalled: list[str] = []

    def recall(self, now: float, real: bool) -> list[str]:
        """Bring them back, unless a simulation has ended in good order. Returns what to warn of."""
        try:
            record = json.loads(self._path.read_text())
            entries = {str(entry["name"]): entry for entry in record["obstacles"]}
            lost, by_marker = list(map(str, record["lost"])), set(record["by_marker"])
            ended = record["ended"]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except (OSError, ValueError, KeyError, TypeError):
            self._surroundings.by_marker.add(_RECORD)
            problem = f"{self._path} is damaged; send DELETEALL, and then every obstacle anew"
            self._surroundings.refuse(_RECORD, problem)
            return []
        if ended and not real:
            return [
                f"obstacles of the last run that are NOT guarded now: {_listed([*entries, *lost])}"
            ]
        for name, entry in entries.items():
            try:
                self._surroundings.set(self._surroundings.keeper.read(name, entry), now)
            except CaacError as error:
                self._surroundings.refuse(name, str(error))
        for name in lost:
            self._surroundings.refuse(name, _LOST)
        self._surroundings.by_marker |= by_marker
        self.recalled = [*entries, *lost]
        return [f"obstacles brought back from the last run: {_listed(self.recalled)}"]

    def keep(self, now: float) -> None:
        """Call at every tick. A thread writes the file."""
        if self._job.done() and not 0 <= now - self._kept_at < _PERIOD:
            self._kept_at = now
            if (changed := self._changed()) != self._kept:
                self._kept, by_marker = changed, sorted(self._surroundings.by_marker)
                self._job = self._thread.submit(self._write, *changed, by_marker, False)

    def close(self) -> None:
        self._thread.shutdown()
        self._write(*self._changed(), sorted(self._surroundings.by_marker), True)

    def _changed(self) -> tuple[list[Thing], list[str]]:
        things = [t for t in self._surroundings.keeper.things.values() if t not in self._own]
        lost = {thing.name for thing in things if getattr(thing, "speed", 0)}
        lost |= self._surroundings.unsettled
        return [thing for thing in things if thing.name not in lost], sorted(lost)

    def _write(self, things: list[Thing], lost: list[str], by_marker: list[str], end: bool) -> None:
        if not (things or lost):
            with suppress(OSError):
                self._path.unlink()
            return
        self._texts = {t: self._texts.get(t) or json.dumps(t.to_dict()) for t in things}
        rest: dict[str, Any] = {"lost": lost, "by_marker": by_marker, "ended": end}
        text = f'{{"obstacles": [{", ".join(self._texts.values())}], {json.dumps(rest)[1:]}'
        try:
            with atomic_write(self._path) as stream:
                stream.write(text.encode())
        except CaacError as error:
            if not self._failed:
                logging.getLogger(__name__).error("a restart would forget obstacles: %s", error)
            self._failed = True


def _listed(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMED
    return ", ".join(listed[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
