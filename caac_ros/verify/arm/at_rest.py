"""No arm can avoid a thing that chases it. The promise is that it stands still when touched."""

from collections.abc import Iterable

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.changes import Change, first_world

_ROUNDING = 1e-9


def moving_steps(states: Array, inputs: Array) -> Array:
    rates = np.hstack([np.split(states, 2, axis=1)[1], inputs])
    return np.asarray(np.abs(rates).max(axis=1) > _ROUNDING)


def while_moving(scenario: ArmScenario, changes: Iterable[Change], moving: Array) -> list[Change]:
    """The same changes, but each obstacle with a `speed` is absent while the arm is at rest."""
    by_step: dict[int, list[Change]] = {}
    for change in changes:
        by_step.setdefault(change[0], []).append(change)
    movers = {name: thing for name, thing in first_world(scenario).items() if thing.speed}
    turns = set(np.flatnonzero(np.diff(moving, prepend=True)).tolist())
    kept: list[Change] = []
    for step in sorted(turns | {step for step in by_step if step < len(moving)}):
        changed = {name: thing for _, name, thing in by_step.get(step, ())}
        movers = {
            name: thing for name, thing in (movers | changed).items() if thing and thing.speed
        }
        for name, thing in ((movers | changed) if step in turns else changed).items():
            kept.append((step, name, thing if moving[step] or name not in movers else None))
    return kept
