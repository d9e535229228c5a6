"""Where shapes are during some steps, how fast they can move, and how near they come."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from caac_ros.polytope import Array
from caac_ros.verify.arm.linkage import Linkage, Setting
from caac_ros.verify.arm.shapes import Shape

SLICES = 4  # of a step; gaps are measured at least this often
_TOUCH = 1e-5  # A gap that cannot be shown to stay wider than this counts as closed.


def box_gaps(poses: Array, halves: Array, other_halves: Array) -> Array:
    """Lower bounds on the gap between boxes at `poses` and a box at the origin."""
    turn, shift = poses[..., :3, :3], poses[..., :3, 3]
    spread = np.abs(turn)
    theirs = np.abs(shift) - np.einsum("...ij,...j->...i", spread, halves) - other_halves
    ours = np.abs(np.einsum("...ji,...j->...i", turn, shift)) - halves
    ours -= np.einsum("...ji,...j->...i", spread, other_halves)
    squares = [(np.maximum(apart, 0) ** 2).sum(axis=-1) for apart in (theirs, ours)]
    return np.asarray(np.sqrt(np.maximum(*squares)))


def seen_from(frames: Array, poses: Array) -> Array:
    """The upper three rows of `poses` in `frames`."""
    shifted = np.array(poses[..., :3, :])
    shifted[..., 3] -= frames[..., :3, 3]
    return np.asarray(np.swapaxes(frames[..., :3, :3], -1, -2) @ shifted)


class Sweep:
    """Rows of `q`, `dq` and `u`, each for `dt`, and each beginning where the last one ends."""

    def __init__(self, linkage: Linkage, q: Array, dq: Array, u: Array, dt: float) -> None:
        self._linkage, self._motion, self._dt = linkage, (q, dq, u), dt
        self._samples = self._joints(np.arange(len(q) * SLICES + 1))
        self._fastest = np.maximum(np.abs(dq), np.abs(dq + u * dt))
        self._known: dict[tuple[str, Setting], Array] = {}
        self._swerves = cache(self._swerve_terms)

    def poses(self, shape: Shape, every: int = 1) -> Array:
        """Of the shape's box, where each slice begins and where the last one ends."""
        frames = self._linkage.poses(shape.link, shape.setting, self._samples, self._known)
        return np.asarray(frames[::every] @ shape.box)

    def travel(self, shape: Shape, poses: Array, observer: str) -> Array:
        """For each slice, its duration times a bound on the speed of every point of the shape.

        `poses` are seen from a frame on the link `observer`. A point's velocity differs from its
        mean by at most half of the slice's duration times its acceleration.
        """
        change, radius = np.diff(poses[:, :3], axis=0), shape.form.radius
        chords = np.linalg.norm(change[:, :, 3], axis=1)
        chords += radius * np.sqrt((change[:, :, :3] ** 2).sum(axis=(1, 2)) / 2)
        fixed, per_metre = self._swerves(shape.link, observer)
        acceleration = fixed + per_metre * (np.linalg.norm(shape.box[:3, 3]) + radius)
        return np.asarray(chords + np.repeat(acceleration, SLICES) * (self._dt / SLICES) ** 2 / 2)

    def gaps(
        self, a: Shape, b: Shape, wanted: Array, floor: float, below: float
    ) -> Iterator[tuple[int, float]]:
        """Rows and gaps, among them each new least under `below`, and each row's at `floor`.

        Only rows that are `wanted` are looked at; the caller may clear that flag as it goes.
        """
        poses = seen_from(self.poses(b), self.poses(a))
        travel = self.travel(a, poses, b.link)
        bounds = box_gaps(poses[:-1], a.form.halves, b.form.halves)
        doubtful = np.repeat(wanted, SLICES) & ((bounds < below) | (bounds <= floor + travel))
        covered, clear_until = np.cumsum(travel) - travel, -np.inf
        for index in np.flatnonzero(doubtful).tolist():
            row, gap = index // SLICES, max(bounds[index], clear_until - covered[index])
            if not wanted[row] or (gap >= below and gap > floor + travel[index]):
                continue
            gap = a.form.gap(poses[index], b.form)
            clear_until = covered[index] + gap
            if floor < gap <= floor + travel[index]:
                gap = min(gap, self._search(a, b, index, index + 1, travel[index], floor))
            below = min(below, gap)
            yield row, gap

    def _search(
        self, a: Shape, b: Shape, start: float, end: float, travel: float, floor: float
    ) -> float:
        """Halve a slice until each part is shown to be clear. Returns the least gap met."""
        middle = (start + end) / 2
        q, known = self._joints(np.array([middle])), dict[tuple[str, Setting], Array]()
        poses = [self._linkage.poses(s.link, s.setting, q, known)[0] @ s.box for s in (b, a)]
        least = a.form.gap(seen_from(*poses), b.form)
        if least > floor + travel / 2:
            return least
        if travel < _TOUCH:
            return min(least, floor)
        for half in ((start, middle), (middle, end)):
            if least > floor:
                least = min(least, self._search(a, b, *half, travel / 2, floor))
        return least

    def _joints(self, slices: Array) -> Array:
        q, dq, u = self._motion
        rows = np.minimum(slices // SLICES, len(q) - 1).astype(int)
        times = (slices / SLICES - rows)[:, None] * self._dt
        return np.asarray(q[rows] + dq[rows] * times + u[rows] * times**2 / 2)

    def _swerve_terms(self, link: str, observer: str) -> tuple[Array, Array]:
        """For each row, `a + b r` bounds the acceleration of a point `r` from the link's origin."""
        linkage = self._linkage
        between = set(linkage.path_to(link)) ^ set(linkage.path_to(observer))
        ratios = np.zeros((2, len(linkage.driven)))
        for hinge in between:
            if hinge.source in linkage.driven:
                sliding = int(hinge.kind == "prismatic")
                ratios[sliding, linkage.driven.index(hinge.source)] += abs(hinge.ratio)
        (turn, slide), (twist, push) = ratios @ self._fastest.T, ratios @ np.abs(self._motion[2]).T
        per_metre = twist + turn**2
        return push + 2 * turn * slide + per_metre * sum(map(linkage.length, between)), per_metre
