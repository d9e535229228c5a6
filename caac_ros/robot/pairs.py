"""Which links must be kept apart, and by how much."""

from collections.abc import Collection, Sequence

import numpy as np

from caac_ros.geometry.hulls import gaps_between
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.robot.parts import Part

_SAMPLES = 64
_ALWAYS = 0.95  # Links that overlap in this share of the poses do so by construction.
_LEAST_GAP = 5e-4


def self_gaps(
    robot: RobotModel, parts: Sequence[Part], allowed: Collection[Pair], clearance: float
) -> tuple[dict[Pair, float], list[Pair]]:
    """The gap to keep for each pair of links, and the pairs that were found to need no guard.

    Those are neighbours, and links that always overlap. The gap is `clearance`, or less for links
    that are built so close that it would hold their joints still.
    """
    neighbours = _neighbours(robot, {part.owner: part.body for part in parts})
    limits = robot.limits
    bounded = np.isfinite(limits.upper - limits.lower)
    low, high = np.where(bounded, limits.lower, -np.pi), np.where(bounded, limits.upper, np.pi)
    poses = np.random.default_rng(0).uniform(low, high, (_SAMPLES, len(low)))
    kept, free = {}, [pair for pair in neighbours if pair not in allowed]
    for pair, gaps in owner_gaps(robot, parts, poses, {*allowed, *free}, 2 * clearance).items():
        if (gaps <= 0).mean() >= _ALWAYS:
            free.append(pair)
        else:
            kept[pair] = min(clearance, max(float(np.quantile(gaps, 0.75)) / 2, _LEAST_GAP))
    return kept, free


def owner_gaps(
    robot: RobotModel, parts: Sequence[Part], poses: Array, skipped: Collection[Pair], far: float
) -> dict[Pair, Array]:
    """For each pair of owners on different bodies, the gap at each row of joint positions.

    A gap beyond `far` is only a lower bound.
    """
    bodies = np.array([part.body for part in parts])
    groups: dict[Pair, list[tuple[int, int]]] = {}
    for a in np.flatnonzero(bodies).tolist():
        for b in np.flatnonzero(bodies < bodies[a]).tolist():
            if (pair := Pair((parts[a].owner, parts[b].owner))) not in skipped:
                groups.setdefault(pair, []).append((a, b))
    if not groups:
        return {}
    frames = np.insert(robot.body_frames(poses), 0, np.eye(4), axis=1)
    pairs = np.concatenate(list(groups.values()))
    gaps = gaps_between([part.convex for part in parts], bodies.tolist(), frames, pairs, far)
    firsts = np.cumsum([0, *map(len, groups.values())])[:-1]
    return dict(zip(groups, np.minimum.reduceat(gaps, firsts, axis=1).T, strict=True))


def _neighbours(robot: RobotModel, bodies: dict[str, int]) -> list[Pair]:
    """Links on either side of a moving joint, with only shapeless links between them."""
    pairs = []
    for link, body in bodies.items():
        above = [joint.parent for joint in robot.description.path_to(link)]
        nearest = next((name for name in reversed(above) if name in bodies), link)
        if bodies[nearest] != body:
            pairs.append(Pair((nearest, link)))
    return pairs
