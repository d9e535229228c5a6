"""The closed form for box-shaped cells, where each axis is a problem in one variable.

It works on Python floats: at this size one NumPy call costs as much as the whole answer.
"""

from bisect import bisect
from collections.abc import Callable
from math import inf

import numpy as np

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.sets.safe_sets import AIM, ON_EDGE, SafeSets
from caac_ros.sets.subsystem import decoupled_groups, restricted

# Maps a position, a velocity and an input to the nearest admissible input, or None.
Clamp = Callable[[float, float, float], float | None]


class AxisSolver:
    """Clamps the input to an interval per axis in each nearby set, and keeps the cheapest."""

    @staticmethod
    def fits(sets: SafeSets) -> bool:
        system = sets.scenario.system
        normals = np.vstack([polytope.normals for polytope in sets.polytopes])
        return (
            isinstance(sets.scenario, Scenario)
            and np.count_nonzero(system.Q_u) == system.inputs
            and len(decoupled_groups(system, normals)) == system.inputs
        )

    def __init__(self, sets: SafeSets) -> None:
        scenario = sets.scenario
        assert isinstance(scenario, Scenario)
        axes = scenario.dimension
        self._sets: list[list[tuple[int, int, float, Clamp]]] = [[] for _ in sets.polytopes]
        self._lookup: list[tuple[int, list[float], list[int]]] = []
        self._nearby: dict[int, list[list[tuple[int, int, float, Clamp]]]] = {}
        for axis in range(axes):
            states, spans = [axis, axes + axis], []
            for parts, whole, target in zip(self._sets, sets.polytopes, sets.targets, strict=True):
                own = restricted(whole, states)
                clamp = _clamp(
                    scenario, axis, own, restricted(target, states), sets.input_tolerance
                )
                parts.append((axis, axes + axis, float(scenario.system.Q_u[axis, axis]), clamp))
                spans.append(_position_span(own, scenario.top_speed[axis]))
            # Between two neighbouring ends of spans, the sets that can hold the state are fixed.
            ends = sorted({end for span in spans for end in span})
            masks = [
                sum(1 << i for i, (low, high) in enumerate(spans) if low <= end < high)
                for end in [-inf, *ends]
            ]
            self._lookup.append((axis, ends, masks))

    def solve(self, state: list[float], user: list[float]) -> list[float] | None:
        mask = -1
        for axis, ends, masks in self._lookup:
            mask &= masks[bisect(ends, state[axis])]
        nearby = self._nearby.get(mask)
        if nearby is None:
            nearby = self._nearby[mask] = [s for i, s in enumerate(self._sets) if mask >> i & 1]
        best, least = None, inf
        for parts in nearby:
            answer, cost = [], 0.0
            for position, velocity, weight, clamp in parts:
                wanted = user[position]
                u = clamp(state[position], state[velocity], wanted)
                if u is None:
                    break
                cost += weight * (u - wanted) * (u - wanted)
                answer.append(u)
            else:
                if answer == user:
                    return user
                if cost < least:
                    best, least = answer, cost
        return best


def _clamp(
    scenario: Scenario, axis: int, own: Polytope, target: Polytope, tolerance: float
) -> Clamp:
    """Every row of the set and of its target, as bounds that a bisection picks from."""
    dt, limit = scenario.dt, float(scenario.acceleration_limit[axis])
    decay = 1 - scenario.damping * dt
    # In the set, the position has bounds that depend on the velocity.
    slowest, fastest, (rear_at, rear), (front_at, front) = _slices(
        own.normals[:, 1], own.normals[:, 0], own.offsets + ON_EDGE
    )
    # No input changes `p+ - v+ dt / 2 = p + lead v`, and the bounds on `v+` depend on just that.
    lead = dt - decay * dt / 2
    on_position, on_velocity = target.normals.T
    first, last, (low_at, low), (high_at, high) = _slices(
        on_position, on_position * dt / 2 + on_velocity, target.offsets - AIM
    )

    def clamp(p: float, v: float, u: float) -> float | None:
        offset, slope = front[bisect(front_at, v)]
        if p > offset + slope * v or not slowest <= v <= fastest:
            return None
        offset, slope = rear[bisect(rear_at, v)]
        fixed = p + lead * v
        if -p > offset + slope * v or not first <= fixed <= last:
            return None
        offset, slope = high[bisect(high_at, fixed)]
        most = (offset + slope * fixed - decay * v) / dt
        offset, slope = low[bisect(low_at, fixed)]
        least = -(offset + slope * fixed + decay * v) / dt
        if least > most or least > limit or most < -limit:
            return None
        if u > most + tolerance:
            u = most
        elif u < least - tolerance:
            u = least
        return limit if u > limit else -limit if u < -limit else u

    return clamp


_Envelope = tuple[list[float], list[tuple[float, float]]]


def _slices(
    across: Array, along: Array, offsets: Array
) -> tuple[float, float, _Envelope, _Envelope]:
    """For rows `across * z + along * t <= offsets`: the range of `z`; bounds on `-t` and `t`."""
    flat = np.abs(along) <= 1e-12 * np.abs(across)
    first = (offsets[flat & (across < 0)] / across[flat & (across < 0)]).max(initial=-inf)
    last = (offsets[flat & (across > 0)] / across[flat & (across > 0)]).min(initial=inf)
    below, above = (
        _lowest_lines(offsets[side] / np.abs(along[side]), -across[side] / np.abs(along[side]))
        for side in (~flat & (along < 0), ~flat & (along > 0))
    )
    return float(first), float(last), below, above


def _lowest_lines(offsets: Array, slopes: Array) -> _Envelope:
    """The lines that make up the minimum, left to right, and where each gives way to the next."""
    lines: list[tuple[float, float]] = []
    handovers: list[float] = []
    for index in np.lexsort([offsets, -slopes]):
        offset, slope = float(offsets[index]), float(slopes[index])
        if lines and slope == lines[-1][1]:
            continue
        while lines:
            crossing = (offset - lines[-1][0]) / (lines[-1][1] - slope)
            if not handovers or crossing > handovers[-1]:
                handovers.append(crossing)
                break
            lines.pop()
            handovers.pop()
        lines.append((offset, slope))
    return handovers, lines


def _position_span(own: Polytope, top_speed: float) -> tuple[float, float]:
    """An interval that holds every position in the set."""
    on_position, on_velocity = own.normals.T
    room = own.offsets + 2 * ON_EDGE + np.abs(on_velocity) * top_speed
    rear, front = on_position < 0, on_position > 0
    return float((room[rear] / on_position[rear]).max()), float(
        (room[front] / on_position[front]).min()
    )
