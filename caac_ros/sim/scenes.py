"""Seeded random benches, for benchmarks and property tests."""

from typing import Any

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import Scenario, load_geometric, scenario_from_dict
from caac_ros.scenario.loader import geometric

_AREA_PER_BLOCK = 0.12**2


def rotated_blocks(count: int, seed: int, **changes: Any) -> Scenario:
    """Blocks of 2 to 5 cm at any angle, with `clutter`'s robot; the table grows to fit."""
    return _blocks("rotated", count, seed, changes)


def upright_blocks(count: int, seed: int, **changes: Any) -> Scenario:
    """The same blocks, with their sides along the axes."""
    return _blocks("upright", count, seed, changes)


def round_pegs(count: int, seed: int, **changes: Any) -> Scenario:
    """Pegs 2 to 4 cm across on a table of 0.5 by 0.4 m, with `clutter`'s robot."""
    rng, table = np.random.default_rng(seed), np.array([0.5, 0.4])
    pegs: list[dict[str, Any]] = []
    while len(pegs) < count:
        centre, radius = rng.uniform(0.02, table - 0.02), rng.uniform(0.01, 0.02)
        if np.linalg.norm(centre - table / 2) > 0.05:
            pegs.append({"circle": {"center": centre.tolist(), "radius": radius}})
    return _table(f"{count} round pegs", table, pegs, changes)


def _blocks(kind: str, count: int, seed: int, changes: dict[str, Any]) -> Scenario:
    rng, side = np.random.default_rng(seed), float(np.sqrt(max(count, 2) * _AREA_PER_BLOCK))
    blocks: list[dict[str, Any]] = []
    while len(blocks) < count:
        centre, angle = rng.uniform(0, side, 2), rng.uniform(0, np.pi) * (kind == "rotated")
        corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * rng.uniform(0.01, 0.025, 2)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        if np.linalg.norm(centre - side / 2) > 0.06:
            blocks.append({"polygon": (centre + corners @ turn).tolist()})
    return _table(f"{count} {kind} blocks", np.full(2, side), blocks, changes)


def _table(name: str, size: Array, obstacles: list[Any], changes: dict[str, Any]) -> Scenario:
    bench = {
        "name": name,
        "workspace": {"box": {"min": [0, 0], "max": size.tolist()}},
        "obstacles": obstacles,
        "start": (size / 2).tolist(),
        "goals": [],
    }
    return geometric(
        scenario_from_dict({**load_geometric("clutter").to_dict(), **bench, **changes})
    )
