"""Seeded random benches, for benchmarks and property tests."""

from typing import Any

import numpy as np

from caac_ros.scenario import Scenario, load_geometric, scenario_from_dict
from caac_ros.scenario.loader import geometric

_AREA_PER_BLOCK = 0.12**2


def rotated_blocks(count: int, seed: int, **changes: Any) -> Scenario:
    """Blocks of 2 to 5 cm at any angle, with `clutter`'s robot; the table grows to fit."""
    rng, side = np.random.default_rng(seed), float(np.sqrt(max(count, 2) * _AREA_PER_BLOCK))
    start, obstacles = np.full(2, side / 2), list[dict[str, Any]]()
    while len(obstacles) < count:
        centre, angle = rng.uniform(0, side, 2), rng.uniform(0, np.pi)
        corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * rng.uniform(0.01, 0.025, 2)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        if np.linalg.norm(centre - start) > 0.06:
            obstacles.append({"polygon": (centre + corners @ turn).tolist()})
    bench = {
        "name": f"{count} rotated blocks",
        "workspace": {"box": {"min": [0, 0], "max": [side, side]}},
        "obstacles": obstacles,
        "start": start.tolist(),
        "goals": [],
    }
    return geometric(
        scenario_from_dict({**load_geometric("clutter").to_dict(), **bench, **changes})
    )
