"""The report's radar and box plots, as SVG."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from caac_ros.errors import require
from caac_ros.study.protocol import GROUP_TITLES, MODES
from caac_ros.study.questions import RATINGS, SCALE
from caac_ros.study.results.table import TITLES, Table

COLOURS = {"UOC": "#d9730d", "CAAC": "#1971c2"}
_PANELS = [(None, "Everyone"), *GROUP_TITLES.items()]


def radar_plots(table: Table) -> bytes:
    """The mean rating of each item in each mode, over everyone and by group."""
    figure = _new_figure(table, height=3.9)
    angles = np.linspace(0, 2 * np.pi, len(RATINGS) + 1)
    for index, (group, title) in enumerate(_PANELS, start=1):
        axes = figure.add_subplot(1, len(_PANELS), index, projection="polar")
        axes.set_theta_zero_location("N")
        axes.set_theta_direction(-1)
        for mode in MODES:
            columns = [list(table.column(item.key, mode, group).values()) for item in RATINGS]
            means = [np.mean(values) if values else np.nan for values in columns + columns[:1]]
            axes.plot(angles, means, "o-", color=COLOURS[mode], markersize=4, label=mode)
            if all(columns):
                axes.fill(angles, means, color=COLOURS[mode], alpha=0.12)
        axes.set_xticks(angles[:-1], [item.key for item in RATINGS])
        axes.set_yticks(SCALE)
        axes.set_ylim(0, SCALE[-1])
        axes.tick_params(axis="y", labelsize=8, labelcolor="0.4")
        axes.grid(color="0.88")
        axes.spines["polar"].set_color("0.8")
        axes.set_title(title, fontsize=11, pad=12)
    figure.legend(*axes.get_legend_handles_labels(), loc="lower left", frameon=False)
    return _as_svg(figure)


def box_plots(table: Table, measure: str) -> bytes:
    """The measure in each mode, over everyone and by group, with every value as a dot."""
    figure = _new_figure(table, height=3.2)
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for axes, (group, title) in zip(panels, _PANELS, strict=True):
        labels = []
        for position, mode in enumerate(MODES):
            values = list(table.column(measure, mode, group).values())
            labels.append(f"{mode} (n = {len(values)})")
            if values:
                _draw_box(axes, position, values, COLOURS[mode])
        axes.set_xticks(range(len(MODES)), labels)
        axes.set_xlim(-0.6, len(MODES) - 0.4)
        axes.set_title(title, fontsize=11)
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel(TITLES[measure])
    panels[0].yaxis.get_major_locator().set_params(integer=True)
    return _as_svg(figure)


def _draw_box(axes: Any, position: int, values: list[float], colour: str) -> None:
    axes.boxplot(
        [values],
        positions=[position],
        widths=0.5,
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": colour + "22", "edgecolor": colour},
        medianprops={"color": colour, "linewidth": 2},
        whiskerprops={"color": colour},
        capprops={"color": colour},
    )
    spread = np.linspace(-0.17, 0.17, len(values) + 2)[1:-1]
    axes.plot(position + spread, values, ".", color=colour, alpha=0.6)


def _new_figure(table: Table, height: float) -> Any:
    figure = require("matplotlib.figure", "plot").Figure((10, height), constrained_layout=True)
    if table.simulated:
        # In the figure itself, so that the mark goes along when it is copied into a slide.
        figure.suptitle("SIMULATED: scripted operators, not people", color="#c92a2a", weight="bold")
    return figure


def _as_svg(figure: Any) -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format="svg", metadata={"Date": None})
    return output.getvalue()
