"""Which things collide, said with the sixteen bits that Gazebo has for it."""

from collections.abc import Collection, Iterable
from functools import reduce
from itertools import combinations
from operator import or_

from caac_ros.robot.description import Pair

_BITS = 16


class Masks:
    """Two things collide if their masks share a bit, so each bit marks a group that all collide.

    `bodies` gives the robot's body that each part rides on, and `apart` the pairs of parts that
    must pass through each other. `scenery` lists, for each kind of obstacle that is expected, the
    parts that it may touch. `unsensed` holds the pairs of parts for which no bit was left.
    """

    def __init__(
        self, bodies: dict[str, int], apart: Collection[Pair], scenery: Iterable[frozenset[str]]
    ) -> None:
        self._bodies, self.of_part = bodies, dict.fromkeys(bodies, 0)
        parts = [Pair(pair) for pair in combinations(bodies, 2)]
        wanted = [p for p in parts if p not in apart and len({bodies[name] for name in p}) == 2]
        forbidden = set(parts) - set(wanted)
        bit = 0
        for may_touch in [frozenset[str](), *scenery]:
            felt, free = self._felt_by(may_touch), self._free_of(may_touch)
            unmet = [name for name in felt if not self.of_part[name] & free]
            while unmet and bit < _BITS:
                group = _group(unmet[:1], [*unmet, *felt], forbidden)
                unmet, bit = [name for name in unmet if name not in group], self._mark(group, bit)
        while (wanted := [pair for pair in wanted if not self._meet(pair)]) and bit < _BITS:
            needy = sorted(bodies, key=lambda name: -sum(name in pair for pair in wanted))
            bit = self._mark(_group(sorted(wanted[0]), needy, forbidden), bit)
        self.unsensed = wanted

    def of_obstacle(self, may_touch: frozenset[str]) -> int:
        """It meets all other moving parts, and passes through these as far as the bits allow."""
        mask = self._free_of(may_touch)
        for name in self._felt_by(may_touch):
            if not mask & (bits := self.of_part[name]):
                mask |= bits & -bits
        return mask

    def _felt_by(self, may_touch: frozenset[str]) -> list[str]:
        return [name for name, body in self._bodies.items() if body and name not in may_touch]

    def _free_of(self, may_touch: frozenset[str]) -> int:
        """The bits of no part that such an obstacle passes through."""
        passed = self.of_part.keys() - self._felt_by(may_touch)
        return (1 << _BITS) - 1 & ~reduce(or_, map(self.of_part.__getitem__, passed), 0)

    def _meet(self, pair: Pair) -> bool:
        first, second = pair
        return bool(self.of_part[first] & self.of_part[second])

    def _mark(self, group: list[str], bit: int) -> int:
        for name in group:
            self.of_part[name] |= 1 << bit
        return bit + 1


def _group(seed: list[str], candidates: list[str], forbidden: set[Pair]) -> list[str]:
    group = list(seed)
    for name in candidates:
        if name not in group and not any(Pair((name, other)) in forbidden for other in group):
            group.append(name)
    return group
