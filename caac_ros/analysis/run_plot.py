"""A run as the paper shows it: the path, then position, velocity and input over time."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.analysis.figures import APPLIED, USER, draw_bench, new_figure, save_figure
from caac_ros.errors import CaacError
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import Problem, Scenario
from caac_ros.scenario.changes import world_during
from caac_ros.scenario.loader import linear

GONE = {"color": "#b3261e", "alpha": 0.3, "lw": 0.6}
_MOST_GONE = 150
_SHADES = {"wall": "#f3c1bb", "speed limit": "#c9dcf2", "nothing": "#ffffff", "stopped": "#dddddd"}


def causes(run: Run, axis: int) -> Array:
    """For each step, what made the filter act on one input: a key of `_SHADES`."""
    scenario, applied = linear(run.scenario), run.applied[:, axis]
    change = applied - run.users[:, axis]
    cause = np.where(
        np.abs(change) > 1e-6 * np.abs(scenario.system.U.vertices).max(), "wall", "nothing"
    )
    if isinstance(scenario, Scenario):
        index, (low, high) = scenario.dimension + axis, scenario.disturbance
        velocity = run.states @ scenario.system.A[index] + scenario.dt * applied
        worst = np.where(change < 0, velocity + high[index], -velocity - low[index])
        limited = (cause == "wall") & (worst >= scenario.top_speed[axis] * (1 - 1e-4))
        cause = np.where(limited, "speed limit", cause)
    return np.where(run.statuses == "stopped", "stopped", cause)


def shown_steps(run: Run, window: tuple[float, float] | None) -> tuple[Array, Array]:
    """The times in `window`, in seconds from the run's start, and a flag for each step."""
    times = run.times - run.times[0]
    shown = (times >= window[0]) & (times <= window[1]) if window else np.full(len(times), True)
    if not shown.any():
        raise CaacError(f"the window holds no step; the run lasts {times[-1]:g} s")
    return times[shown], shown


def shown_world(run: Run, shown: Array) -> tuple[list[Any], list[Any]]:
    """The obstacles at the last step that is shown, and a fair sample of their earlier places."""
    assert not isinstance(run.scenario, Problem)
    first, last = np.flatnonzero(shown)[[0, -1]]
    there, gone = world_during(run.scenario, run.changes, range(first, last + 1))
    by_name: dict[str, list[Any]] = {}
    for thing in gone:
        by_name.setdefault(thing.name, []).append(thing)
    stride = 1 + len(gone) // _MOST_GONE
    return there, [thing for places in by_name.values() for thing in places[::stride]]


def plot_run(run: Run, path: Path, window: tuple[float, float] | None = None) -> None:
    """`window` limits the plot to a stretch, in seconds from the run's start."""
    scenario, (times, shown) = linear(run.scenario), shown_steps(run, window)
    bench, inputs = isinstance(scenario, Scenario), scenario.system.inputs
    states = run.states[shown]
    figure = new_figure(5 + 4.5 * inputs, 7)
    figure.suptitle(scenario.name)
    grid = figure.add_gridspec(3 if bench else 2, 1 + inputs)
    overview = figure.add_subplot(grid[:, 0])
    if isinstance(scenario, Scenario):
        walls, gone = shown_world(run, shown)
        draw_bench(overview, replace(scenario, obstacles=tuple(wall.shape for wall in walls)))
        for wall in gone:
            overview.fill(*wall.shape.outline().T, fill=False, **GONE)
    else:
        overview.set(xlabel="state 0", ylabel="state 1")
    overview.plot(*states[:, :2].T, color=APPLIED, lw=1)
    for axis in range(inputs):
        panels = [figure.add_subplot(grid[row, 1 + axis]) for row in range(grid.nrows)]
        if bench:
            for panel, index, label in (
                (panels[0], axis, "position"),
                (panels[1], inputs + axis, "velocity"),
            ):
                panel.plot(times, states[:, index], color="#222", lw=1)
                panel.set_ylabel(f"{label} {'xyz'[axis]}")
        else:
            panels[0].plot(times, states, lw=1)
            panels[0].set_ylabel("states")
        user, applied = run.users[shown, axis], run.applied[shown, axis]
        panels[-1].step(times, user, where="post", color=USER, lw=1, label="user")
        panels[-1].step(times, applied, where="post", color=APPLIED, lw=1, label="applied")
        panels[-1].set(xlabel="time, s", ylabel=f"acceleration {'xyz'[axis]}" if bench else "input")
        shade(panels, times, causes(run, axis)[shown], applied - user, _SHADES)
        panels[-1].legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncol=2, fontsize=8)
    save_figure(figure, path)


def shade(
    panels: list[Any], times: Array, cause: Array, change: Array, shades: dict[str, str]
) -> None:
    """Colour each step by its cause, with the size of that cause's corrections in the label."""
    for name, colour in shades.items():
        marked = cause == name
        if marked.any():
            label = f"{name} (RMSE {np.sqrt(np.mean(change[marked] ** 2)):.2g})"
            lasting = marked | np.append(False, marked[:-1])  # A step lasts until the next one.
            for panel in panels:
                style = {"facecolor": colour, "zorder": -(name == "nothing"), "label": label}
                panel.fill_between(
                    times, 0, 1, lasting, transform=panel.get_xaxis_transform(), **style
                )
