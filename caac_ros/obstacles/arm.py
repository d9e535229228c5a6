"""A whole arm's obstacles, from markers into its filter."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from caac_ros.filter.arm.arm_filter import ArmFilter
from caac_ros.geometry.convex import Convex, convex_parts
from caac_ros.geometry.poses import IDENTITY
from caac_ros.geometry.solid import Solid
from caac_ros.obstacles.keeper import NotYet
from caac_ros.obstacles.markers import entries_of, solids_of
from caac_ros.obstacles.worker import Worker
from caac_ros.polytope import Array
from caac_ros.scenario.arm.obstacle import KINDS, Obstacle, checked_mesh, read_names, read_obstacle
from caac_ros.scenario.arm.scenario import MAX_OBSTACLES
from caac_ros.scenario.field import Field

_SHAPE_KEYS = (*KINDS, "solids")
_MOST_CUTS, _MOST_WAITING = 256, 4


class ArmKeeper:
    """The `Keeper` of a whole arm. Meshes are cut into convex parts in another process."""

    limit = MAX_OBSTACLES

    def __init__(self, guard: ArmFilter) -> None:
        self._guard, self._worker = guard, Worker()
        self._cuts: dict[tuple[Any, ...], Future[list[Convex]]] = {}

    @property
    def things(self) -> Mapping[str, Obstacle]:
        return self._guard.obstacles

    def read(self, name: str, entries: dict[str, Any]) -> Obstacle:
        return read_obstacle(Field(entries, ""), name, Path())

    def read_marker(self, name: str, marker: Any, pose: Array, link: str) -> Obstacle:
        entries = entries_of(marker)
        if entries.keys() & _SHAPE_KEYS:
            read = self.read(name, entries)
        else:
            text = Field(entries, "text").expect([], ["speed", "may_touch", "attached_to"])
            speed, touching = text["speed"].non_negative(0.0), read_names(text["may_touch"])
            solids = tuple(solids_of(marker))
            read = Obstacle(name, solids, speed, touching, text["attached_to"].text(""))
        solids = tuple(solid.placed(pose) for solid in read.solids)
        return replace(read, solids=solids, attached_to=link)

    def set(self, thing: Obstacle, age: float) -> None:
        if any(solid.kind == "mesh" for solid in thing.solids):
            vars(thing)["parts"] = [part for solid in thing.solids for part in self._parts(solid)]
        self._guard.set_obstacle(thing.name, thing, age)

    def remove(self, name: str) -> None:
        self._guard.remove_obstacle(name)

    def review(self) -> str:
        return ""

    def close(self) -> None:
        self._worker.close()

    def _parts(self, solid: Solid) -> list[Convex]:
        if solid.kind != "mesh":
            return convex_parts(solid)
        key = (_content(solid), solid.size.tobytes())
        cut = self._cuts.pop(key, None)
        if cut is None and sum(not job.done() for job in self._cuts.values()) < _MOST_WAITING:
            cut = self._worker.submit(_cut, replace(solid, pose=IDENTITY))
        if cut is not None and not (cut.done() and cut.exception()):
            self._cuts[key] = cut  # The one that was used last comes last.
            if len(self._cuts) > _MOST_CUTS:
                del self._cuts[next(iter(self._cuts))]
        if cut is None or not cut.done():
            raise NotYet("its mesh is being cut into convex parts")
        return [part.placed(solid.pose) for part in cut.result()]


def _content(solid: Solid) -> tuple[Any, ...]:
    if solid.inline:
        return solid.inline.vertices.tobytes(), solid.inline.faces.tobytes()
    try:
        return solid.file, (solid.file or Path()).stat().st_mtime_ns
    except OSError:
        return (solid.file,)  # Reading it will say what is wrong.


def _cut(solid: Solid) -> list[Convex]:
    return convex_parts(checked_mesh(solid, Field(None, "")))
