"""Contacts and broken limits in a whole arm's motion, at the samples and between them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.verify.arm.linkage import Linkage
from caac_ros.verify.arm.shapes import Shape, link_shapes, obstacle_shapes
from caac_ros.verify.arm.sweep import SLICES, Sweep, box_gaps, seen_from

# From this step on, the obstacle of this name is as given, or is gone.
Change = tuple[int, str, Obstacle | None]
_ROUNDING = 1e-9
_BATCH, _BOXES_AT_ONCE = 100, 50_000


@dataclass(frozen=True)
class Nearest:
    """The least gap in metres, zero in contact; whose it is; and the step that first has it."""

    gap: float = np.inf
    pair: tuple[str, str] = ("", "")
    step: int = 0

    def __str__(self) -> str:
        return f"{1000 * self.gap:.2f} mm, between {' and '.join(self.pair)}, in step {self.step}"


@dataclass
class Review:
    """`contacts` has a flag for each step. Held objects count as obstacles."""

    contacts: Array
    to_obstacles: Nearest = Nearest()
    between_links: Nearest = Nearest()

    @property
    def nearest(self) -> Nearest:
        return min(self.to_obstacles, self.between_links, key=lambda n: (n.gap, n.step))


class ArmJudge:
    """`states` has a row `[q, dq]` for each step, and `inputs` the accelerations held for `dt`.

    Contact is ruled out for every instant. The least gap is the least of four samples a step.
    """

    def __init__(self, scenario: ArmScenario) -> None:
        self.scenario, robot = scenario, scenario.robot
        self._linkage = Linkage(robot.description.urdf, robot.joint_names, robot.locked)
        self._movers = cache(self._linkage.movers)
        self._links = list(link_shapes(self._linkage))
        self._allowed = {*scenario.may_touch, *scenario.found_touching}
        self._named = cache(lambda names: set(scenario.named(names)))
        self._shapes = self._links + self._world((), 2**62)
        self._pairs = self._pairs_of(self._shapes)

    def tool_positions(self, q: Array) -> Array:
        return self._linkage.poses(self.scenario.robot.tool, (), q, {})[:, :3, 3]

    def review(
        self, states: ArrayLike, inputs: ArrayLike, changes: Iterable[Change] = ()
    ) -> Review:
        """Where a state does not follow from the last, the straight line to it is checked too."""
        steps, motion = self._without_jumps(np.atleast_2d(states), np.atleast_2d(inputs))
        review = Review(np.zeros(steps[-1] + 1, dtype=bool))
        changed = self._links + self._world(changes, steps[-1] + 1) if changes else []
        lives = np.array([(shape.life.start, shape.life.stop) for shape in changed])
        for first in range(0, len(steps), _BATCH):
            rows = slice(first, first + _BATCH)
            shapes, pairs = self._shapes, self._pairs
            if changed:
                there = (lives[:, 0] <= steps[rows][-1]) & (lives[:, 1] > steps[first])
                shapes = [changed[index] for index in np.flatnonzero(there)]
                pairs = self._pairs_of(shapes)
            q, dq, u = motion[:, rows]
            sweep = Sweep(self._linkage, q, dq, u, self.scenario.dt)
            for a, b, bounds in self._candidates(sweep, shapes, pairs, steps[rows]):
                self._measure(review, sweep, a, b, bounds, steps[rows])
        return review

    def is_clear(self, path: ArrayLike, clearances: float) -> bool:
        """Whether straight lines through these joints keep a multiple of the scenario's gaps."""
        scenario, q = self.scenario, np.atleast_2d(path)
        dq = np.diff(q, axis=0, append=q[-1:]) / scenario.dt
        sweep = Sweep(self._linkage, q, dq, 0 * q, scenario.dt)
        for a, b, bounds in self._candidates(sweep, self._shapes, self._pairs, np.arange(len(q))):
            if bounds.min() > clearances * scenario.clearance:
                break
            kept = scenario.self_gaps.get(frozenset((a.owner, b.owner)), scenario.clearance)
            floor = clearances * kept
            if any(gap <= floor for _, gap in sweep.gaps(a, b, bounds <= floor, floor, 0.0)):
                return False
        return True

    def broken_limits(self, states: Array, inputs: Array) -> dict[int, str]:
        """For each step that breaks one, the limit. From beyond a range, the way back is free."""
        scenario, limits, dt = self.scenario, self.scenario.robot.limits, self.scenario.dt
        q, dq = np.split(states, 2, axis=1)
        low, high = np.array([self._linkage.range_of(name) for name in self._linkage.driven]).T
        low, high = np.maximum(low, limits.lower), np.minimum(high, limits.upper)
        turning = np.clip(-dq / np.where(inputs == 0, 1, inputs), 0, dt)
        times = np.array([turning, *(np.full_like(q, t) for t in np.linspace(0, dt, SLICES + 1))])
        at, speeds = q + dq * times + inputs * times**2 / 2, dq + inputs * times
        fastest = np.minimum(scenario.velocity_limit, limits.speed_limit(at, speeds))
        excess = {
            "acceleration": np.abs(inputs) - scenario.acceleration_limit,
            "velocity": (np.abs(speeds) - fastest).max(axis=0),
            "position": np.maximum(np.minimum(low, q) - at, at - np.maximum(high, q)).max(axis=0),
        }
        broken = {
            step: f"the {kind} limit of {self._linkage.driven[joint]}"
            for kind, over in excess.items()
            for step, joint in np.argwhere(~(over <= _ROUNDING)).tolist()
        }
        return dict(sorted(broken.items()))

    def _without_jumps(self, states: Array, u: Array) -> tuple[Array, Array]:
        """The step of each row, and the rows of `q`, `dq` and `u`."""
        if not (np.isfinite(states).all() and np.isfinite(u).all()):
            raise ValueError("a motion that is not finite cannot be judged")
        (q, dq), dt = np.split(states.astype(float), 2, axis=1), self.scenario.dt
        ends = (q + dq * dt + u * dt**2 / 2)[:-1]
        jumps = np.flatnonzero(np.abs(q[1:] - ends).max(axis=1) > _ROUNDING)
        bridges = np.array([ends[jumps], (q[jumps + 1] - ends[jumps]) / dt, 0 * u[jumps]])
        steps = np.insert(np.arange(len(q)), jumps + 1, jumps)
        return steps, np.insert(np.array([q, dq, u]), jumps + 1, bridges, axis=1)

    def _world(self, changes: Iterable[Change], steps: int) -> list[Shape]:
        history: list[Change] = [(0, o.name, o) for o in self.scenario.obstacles]
        history += sorted(changes, key=lambda change: change[0])
        shapes: list[Shape] = []
        replaced: dict[str, int] = {}
        for step, name, obstacle in reversed(history):
            if obstacle and (life := range(step, replaced.get(name, steps))):
                shapes += obstacle_shapes(obstacle, self._linkage, life)
            replaced[name] = step
        return shapes

    def _pairs_of(self, shapes: Sequence[Shape]) -> Array:
        """Indices of the shapes that the arm can bring together, and that must not touch."""
        movers = [self._movers(shape.link) for shape in shapes]
        pairs = [
            (i, j)
            for i, a in enumerate(shapes)
            if movers[i]
            for j, b in enumerate(shapes)
            if (len(movers[j]), j) < (len(movers[i]), i) and movers[j] != movers[i]
            if a.life.start < b.life.stop and b.life.start < a.life.stop
            if not (self._may_touch(a, b) or self._may_touch(b, a))
        ]
        return np.array(pairs, dtype=int).reshape(-1, 2)

    def _may_touch(self, a: Shape, b: Shape) -> bool:
        named = self._named(a.obstacle.may_touch) if a.obstacle else ()
        return b.owner in named or frozenset((a.owner, b.owner)) in self._allowed

    def _candidates(
        self, sweep: Sweep, shapes: Sequence[Shape], pairs: Array, steps: Array
    ) -> Iterator[tuple[Shape, Shape, Array]]:
        """The pairs, nearest first, each with a lower bound on its gap throughout each row."""
        if not len(pairs):
            return
        poses = np.array([sweep.poses(shape, SLICES)[:-1] for shape in shapes])
        halves = np.array([shape.form.halves for shape in shapes])[:, None]
        reach = np.zeros((len(shapes), len(steps)))
        for row, shape in zip(reach, shapes, strict=True):
            if self._movers(shape.link):
                row += sweep.travel(shape, sweep.poses(shape), "").reshape(-1, SLICES).sum(axis=1)
            row[(steps < shape.life.start) | (steps >= shape.life.stop)] = -np.inf
        chunks = np.array_split(pairs.T, 1 + len(pairs) * len(steps) // _BOXES_AT_ONCE, axis=1)
        bounds = np.vstack(
            [box_gaps(seen_from(poses[b], poses[a]), halves[a], halves[b]) for a, b in chunks]
        )
        bounds -= reach[pairs].sum(axis=1)
        for index in np.argsort(bounds.min(axis=1)):
            yield shapes[pairs[index, 0]], shapes[pairs[index, 1]], bounds[index]

    def _measure(
        self, review: Review, sweep: Sweep, a: Shape, b: Shape, bounds: Array, steps: Array
    ) -> None:
        kind = "to_obstacles" if a.obstacle or b.obstacle else "between_links"
        nearest: Nearest = getattr(review, kind)
        if not (wanted := bounds <= nearest.gap).any():
            return
        wanted &= np.isfinite(bounds)
        if nearest.gap == 0:
            wanted &= ~review.contacts[steps] | (steps < nearest.step)
        for row, gap in sweep.gaps(a, b, wanted, 0.0, nearest.gap):
            if (gap, steps[row]) < (nearest.gap, nearest.step):
                nearest = Nearest(gap, (a.owner, b.owner), int(steps[row]))
            if gap <= 0:
                review.contacts[steps[row]], wanted[row] = True, False
        setattr(review, kind, nearest)
