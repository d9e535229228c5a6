"""Counts the contacts that Gazebo reports."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.scenario.arm.obstacle import Obstacle

_LIFTED = 0.005  # m


class Tally:
    """`steps` had a contact, and `pairs` counts those of each pair. Times are Gazebo's, in ns.

    What an obstacle stands on when the arm takes it up does not count until it is lifted off.
    """

    def __init__(self) -> None:
        self.steps, self.pairs = 0, Counter[Pair]()
        self._heard: set[tuple[int, Pair]] = set()
        self._rests_until: dict[Pair, float] = {}

    @property
    def resting(self) -> bool:
        return math.inf in self._rests_until.values()

    def rewind(self) -> None:
        """Gazebo's time begins again."""
        self._heard.clear()
        self._rests_until = {p: at for p, at in self._rests_until.items() if at == math.inf}

    def take_up(self, obstacle: Obstacle, others: Iterable[Obstacle]) -> None:
        """`obstacle` is as it stood, in the root's frame."""
        for other in others:
            if not other.attached_to and _near(obstacle, np.eye(4), other):
                self._rests_until[Pair((obstacle.name, other.name))] = math.inf

    def lift(self, now: int, obstacles: Mapping[str, Obstacle], links: Mapping[str, Array]) -> None:
        """Notice what no longer rests, with the `links` at these poses."""
        for pair in [pair for pair, at in self._rests_until.items() if at == math.inf]:
            both = [obstacles[name] for name in pair if name in obstacles]
            held, free = ([o for o in both if bool(o.attached_to) == is_] for is_ in (True, False))
            if not (held and free and _near(held[0], links[held[0].attached_to], free[0])):
                self._rests_until[pair] = now

    def count(self, heard: set[tuple[int, Pair]], allowed: Collection[Pair]) -> None:
        # An obstacle meets its own earlier model for a step.
        heard = {(at, pair) for at, pair in heard if len(pair) == 2 and pair not in allowed}
        heard = {(at, pair) for at, pair in heard if at > self._rests_until.get(pair, -1)}
        # Both of two links report their contact, and not always in the same answer.
        new = heard - self._heard
        self.pairs.update(pair for _, pair in new)
        self.steps += len({at for at, _ in new} - {at for at, _ in self._heard})
        self._heard = heard


def _near(first: Obstacle, pose: Array, second: Obstacle) -> bool:
    from caac_ros.geometry.hulls import gaps_between  # Numba is slow to import.

    parts, count = [*first.parts, *second.parts], len(first.parts)
    pairs = np.array([(a, b) for a in range(count) for b in range(count, len(parts))])
    bodies = [0] * count + [1] * len(second.parts)
    gaps = gaps_between(parts, bodies, np.array([[pose, np.eye(4)]]), pairs, _LIFTED)
    return bool(gaps.min() < _LIFTED)
