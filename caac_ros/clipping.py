"""Convex bodies in a few dimensions, made by cutting pieces off a box.

A cut only ever interpolates along an edge, and never intersects planes. So it cannot fail, and
faces that are nearly or exactly parallel move the result by no more than rounding does.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

Array = np.ndarray


@dataclass(frozen=True, eq=False)
class Body:
    """The hull of `points`, shape (corners, d). `planes` holds every cut as (unit normal, offset).

    Corner `i` lies on the `d` planes numbered `labels[i]`; one that lies on more is repeated.
    A point within `tolerance` of a plane counts as on it.
    """

    points: Array
    labels: list[tuple[int, ...]]
    planes: tuple[tuple[Array, float], ...]
    tolerance: float

    @classmethod
    def box(cls, low: Array, high: Array, tolerance: float) -> Body:
        """Its faces are the first `2 d` planes."""
        axes = np.eye(len(low))
        sides = [((0.0 - axis, -a), (axis, b)) for axis, a, b in zip(axes, low, high, strict=True)]
        points = np.array(list(itertools.product(*zip(low, high, strict=True))), dtype=float)
        labels = list(itertools.product(*[(2 * i, 2 * i + 1) for i in range(len(low))]))
        return cls(points, labels, tuple(itertools.chain(*sides)), tolerance)

    @cached_property
    def faces(self) -> list[int]:
        """The numbers of the planes that still bound the body."""
        return sorted(set(itertools.chain(*self.labels)))

    @cached_property
    def rows(self) -> tuple[Array, Array]:
        """The normals and the offsets of the faces."""
        normals, offsets = zip(*(self.planes[face] for face in self.faces), strict=True)
        return np.array(normals), np.array(offsets)

    def cut(self, normal: Array, offset: float) -> Body | None:
        """The part with `normal @ x <= offset`, which may be flat; None if there is none."""
        heights = (self.points.dot(normal) - offset).tolist()
        if max(heights) <= self.tolerance:
            return self
        if (lowest := min(heights)) > self.tolerance:
            return None
        # Corners on the plane are made anew, so that no face is left with nothing but a corner.
        level = -self.tolerance if lowest < -self.tolerance else self.tolerance
        kept = [i for i, height in enumerate(heights) if height <= level]
        span, leaving = len(normal) - 1, dict[tuple[int, ...], list[int]]()
        for index, height in enumerate(heights):
            if height > level:
                for edge in itertools.combinations(self.labels[index], span):
                    leaving.setdefault(edge, []).append(index)
        old = self.points.tolist()
        points, labels = [old[i] for i in kept], [self.labels[i] for i in kept]
        for inner in kept:
            for edge in itertools.combinations(self.labels[inner], span):
                for outer in leaving.get(edge, ()):
                    share = min(max(heights[inner] / (heights[inner] - heights[outer]), 0.0), 1.0)
                    ends = zip(old[inner], old[outer], strict=True)
                    points.append([a + share * (b - a) for a, b in ends])
                    labels.append((*edge, len(self.planes)))
        return Body(np.array(points), labels, (*self.planes, (normal, offset)), self.tolerance)

    def within(self, normals: Array, offsets: Array) -> Body | None:
        """The part that satisfies all the rows."""
        steps = list(self._cuts(normals, offsets))
        return steps[-1][2] if steps else self

    def outside(self, normals: Array, offsets: Array) -> list[Body]:
        """Disjoint parts that make up what `within` cuts off."""
        steps = self._cuts(normals, offsets)
        parts = (before.cut(-normals[row], -offsets[row]) for before, row, _ in steps)
        return [part for part in parts if part is not None]

    def middle(self) -> tuple[Array, float]:
        """The mean of the corners, and how far that is from the nearest face."""
        centre, (normals, offsets) = self.points.sum(axis=0) / len(self.points), self.rows
        return centre, float((offsets - normals.dot(centre)).min())

    def _cuts(self, normals: Array, offsets: Array) -> Iterator[tuple[Body, int, Body | None]]:
        """The body before each cut, the row, and the body after. Deep cuts first spare others."""
        body, pending = self, offsets.copy()
        while len(pending):
            depths = normals.dot(body.points.T).max(axis=1) - pending
            row = int(depths.argmax())
            if depths[row] <= self.tolerance:
                return
            after, pending[row] = body.cut(normals[row], offsets[row]), np.inf
            yield body, row, after
            if after is None:
                return
            body = after
