"""A scenario with slices through its safe sets."""

from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.analysis.figures import SAFE, draw_bench, new_figure, save_figure
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.sets.corners import find_corners
from caac_ros.sets.safe_sets import SafeSets


def plot_sets(sets: SafeSets, path: Path) -> None:
    scenario, figure = sets.scenario, new_figure(13, 5.2)
    figure.suptitle(f"{scenario.name}: {len(sets)} safe sets")
    if isinstance(scenario, Scenario):
        axes, state = scenario.dimension, scenario.start_state
        moving = np.append(scenario.start, 0.99 * scenario.top_speed * (np.arange(axes) < 2))
        at_rest, at_speed, phase = figure.subplots(1, 3)
        level = "" if axes == 2 else f", z = {scenario.start[2]:g}"
        for panel, through, title in (
            (at_rest, state, "at rest"),
            (at_speed, moving, "at top speed toward +x and +y"),
        ):
            draw_bench(panel, scenario)
            _draw_slices(panel, sets, through, [0, 1])
            panel.set_title(f"Safe positions {title}{level}", fontsize=10)
        _draw_slices(phase, sets, state, [0, axes])
        phase.set(xlabel="x", ylabel="velocity in x")
        phase.set_title("Safe states along x, through the start", fontsize=10)
    else:
        through = scenario.P.largest_ball()[0] if scenario.start is None else scenario.start
        pairs = [[0, other] for other in range(1, min(len(through), 4))]
        for panel, pair in zip(
            figure.subplots(1, max(len(pairs), 1), squeeze=False)[0], pairs or [[0]], strict=True
        ):
            _draw_slices(panel, sets, through, pair)
            panel.set(xlabel="state 0", ylabel=f"state {pair[1]}" if pairs else "")
    save_figure(figure, path)


def _draw_slices(panel: Any, sets: SafeSets, through: Array, shown: list[int]) -> None:
    """Each set in the plane of two states, with the others held at `through`."""
    basis = np.eye(len(through))[:, shown] * sets.scale[shown]
    for polytope in sets.polytopes:
        room = polytope.offsets - polytope.normals @ through
        corners = find_corners(Polytope(polytope.normals @ basis, room).normalised())
        if corners is None:
            continue
        points = through[shown] + corners.points * sets.scale[shown]
        if len(shown) == 1:
            panel.axvspan(*sorted(points[:, 0]), color=SAFE, alpha=0.3)
            continue
        around = corners.points - corners.points.mean(axis=0)
        outline = points[np.argsort(np.arctan2(around[:, 1], around[:, 0]))]
        opacity = 0.3 if len(sets) < 20 else 0.12
        panel.fill(
            *outline.T, facecolor=(SAFE + f"{int(255 * opacity):02x}"), edgecolor=SAFE, lw=0.5
        )
