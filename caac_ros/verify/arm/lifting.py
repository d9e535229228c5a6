"""A thing that is picked up touches what it stood on. That is no contact until it has left it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.verify.arm.judge import ArmJudge, Change

_LIFTED = 0.001  # m


def until_lifted(judge: ArmJudge, states: Array, changes: Sequence[Change]) -> list[Change]:
    """The same changes, but what the arm takes may touch its supports until it is clear of them."""
    world: dict[str, Obstacle | None] = {o.name: o for o in judge.scenario.obstacles}
    excused: list[Change] = []
    for index, (step, name, thing) in enumerate(changes):
        before, world[name] = world.get(name), thing
        if (
            not (before and thing and thing.attached_to)
            or before.attached_to
            or step >= len(states)
        ):
            excused.append((step, name, thing))
            continue
        resting = thing
        while support := _support(judge, states[step], world, resting):
            resting = replace(resting, may_touch=(*resting.may_touch, support))
        excused.append((step, name, resting))
        end = next(
            (later for later, other, _ in changes[index + 1 :] if other == name), len(states)
        )
        moved = step + 1 + np.flatnonzero(np.diff(states[step:end], axis=0).any(axis=1))
        clear = (k for k in moved.tolist() if not _support(judge, states[k], world, thing))
        if (lifted := next(clear, None)) is not None:
            excused.append((lifted, name, thing))
    return sorted(excused, key=lambda change: change[0])


def _support(
    judge: ArmJudge, state: Array, world: dict[str, Obstacle | None], held: Obstacle
) -> str:
    """The name of an obstacle that `held` rests on, if there is one."""
    there = [(0, name, thing) for name, thing in {**world, held.name: held}.items()]
    nearest = judge.review(state, np.zeros(len(state) // 2), there).to_obstacles
    others = [name for name in nearest.pair if name != held.name]
    return others[0] if nearest.gap < _LIFTED and len(others) == 1 and others[0] in world else ""
