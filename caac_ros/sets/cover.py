"""A cover of the free space by few cells, whose number grows in step with the obstacles'.

What is not yet accounted for is kept as convex fragments. The middle of a fragment is in an
obstacle, or in a cell, or else a new cell is grown around it. That body is taken out of the
fragment, and so on until no fragment is left: the cover is exact, not sampled.
"""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from caac_ros.clipping import Body
from caac_ros.polytope import Array, Polytope

# In units of the workspace's size:
TOLERANCE = 1e-13
THINNEST = 5e-7  # half the width of a cell or a fragment that is worth keeping
_TOUCHING = 1e-10


def meets(cell: Body, obstacle: Polytope) -> bool:
    """Whether the obstacle, which may be flat, reaches into the cell and does not just touch it."""
    beyond = obstacle.normals.dot(cell.points.T).min(axis=1, initial=np.inf) - obstacle.offsets
    if (beyond >= -_TOUCHING).any():
        return False
    common = cell.within(obstacle.normals, obstacle.offsets)
    if common is None:
        return False
    normals, offsets = cell.rows
    return bool((offsets - normals.dot(common.middle()[0])).min() > _TOUCHING)


class _Stack:
    """The rows of many polytopes in one matrix, to place a point among them all at once."""

    def __init__(self, dimension: int) -> None:
        self.normals, self.offsets = np.empty((0, dimension)), np.empty(0)
        self._starts = np.empty(0, dtype=int)

    def add(self, normals: Array, offsets: Array) -> None:
        self._starts = np.append(self._starts, len(self.offsets))
        self.normals = np.vstack([self.normals, normals])
        self.offsets = np.append(self.offsets, offsets)

    def gaps(self, points: Array) -> Array:
        """For each polytope, the most by which all the points are beyond one of its faces."""
        if not len(self._starts):
            return np.array([np.inf])
        heights = points.dot(self.normals.T).min(axis=0) - self.offsets
        return np.maximum.reduceat(heights, self._starts)


class Cover:
    """Cells inside `room` and clear of `obstacles`, in units of the room's size."""

    def __init__(self, room: Body, obstacles: Sequence[Polytope], most: int) -> None:
        self.cells: list[Body] = []
        self._room, self._obstacles, self._most = room, obstacles, most
        self._solids, self._covered = (_Stack(room.points.shape[1]) for _ in range(2))
        for obstacle in obstacles:
            self._solids.add(obstacle.normals, obstacle.offsets)

    @property
    def complete(self) -> bool:
        return len(self.cells) <= self._most

    def extend(self, overlap: float) -> Iterator[float]:
        """Add cells until each point that is `overlap` from the walls is as deep inside a cell.

        Yields a rough share of the work that is done.
        """
        # Cells count for a little less than they are, so that two that only touch get a third.
        depth, clearance = overlap + 4 * THINNEST, overlap + 5 * THINNEST
        normals, offsets = self._room.rows
        first = self._room.within(normals, offsets - clearance)
        queue: list[tuple[float, int, Array, Body]] = []
        order, done = itertools.count(), 0
        parts = [] if first is None else [first]
        while self.complete:
            for part in parts:
                middle, half_width = part.middle()
                if half_width > THINNEST:
                    heapq.heappush(queue, (-half_width, next(order), middle[None], part))
            if not queue:
                return
            _, _, point, fragment = heapq.heappop(queue)
            if (gaps := self._solids.gaps(point)).min() <= clearance:
                solid = self._obstacles[int(gaps.argmin())]
                parts = fragment.outside(solid.normals, solid.offsets + clearance)
                continue
            if (depths := -self._covered.gaps(point)).max() >= depth:
                cell = self.cells[int(depths.argmax())]
            else:
                self.cells.append(cell := self._grow(point, gaps))
                self._covered.add(*cell.rows)
                yield done / (done + len(queue) + 1)
            normals, offsets = cell.rows
            parts, done = fragment.outside(normals, offsets - depth), done + 1

    def _grow(self, point: Array, gaps: Array) -> Body:
        """Shut out each obstacle, nearest first, by its face that is furthest from the point."""
        cell, pending = self._room, gaps.copy()
        while True:
            pending[self._solids.gaps(cell.points) >= -_TOUCHING] = np.inf
            nearest = int(pending.argmin())
            if pending[nearest] == np.inf:
                return cell
            solid, pending[nearest] = self._obstacles[nearest], np.inf
            if meets(cell, solid):
                face = (solid.normals.dot(point[0]) - solid.offsets).argmax()
                smaller = cell.cut(0.0 - solid.normals[face], -solid.offsets[face])
                assert smaller is not None  # It holds the point.
                cell = smaller
