"""A scenario's bounds, from how closely an arm followed the plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.analysis.figures import APPLIED, USER, new_figure, save_figure
from caac_ros.analysis.tracking_log import TrackingLog
from caac_ros.errors import CaacError, ScenarioError
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario, scenario_from_dict
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.findings import check_start, lost_ways

_SPEED_WINDOW = 0.1  # Velocity is not measured, and over less than this it is mostly noise.
_DRIFT_WINDOW = 1.0


@dataclass(frozen=True)
class Calibration:
    """`bounds` holds the scenario's two keys; the rest is the evidence, on an even time grid."""

    bounds: dict[str, Any]
    times: Array
    position_errors: Array
    velocity_errors: Array


def calibrate(log: TrackingLog, scenario: Scenario, factor: float) -> Calibration:
    """`tracking_error` covers the worst error, and `disturbance` the worst drift that lasts."""
    times, dt, axes = log.times - log.times[0], scenario.dt, scenario.dimension
    check_clock(times)
    if times[-1] < 3 * max(_DRIFT_WINDOW, dt) or not log.moved:
        raise CaacError(
            "the recording needs a few seconds of motion; drive hard in every direction"
        )
    grid = np.arange(0, times[-1], dt)
    errors = np.column_stack([np.interp(grid, times, column) for column in log.errors.T])
    velocities = _slopes(errors, _SPEED_WINDOW, dt)[:, :axes]
    drift = np.hstack(
        [_slopes(series, _DRIFT_WINDOW, dt) * dt for series in (errors[:, :axes], velocities)]
    )
    bounds = {
        "tracking_error": {
            "position": _round_up(factor * np.linalg.norm(log.errors, axis=1).max()),
            "velocity": _round_up(factor * np.abs(velocities).max()),
        },
        "disturbance": {
            "min": [0.0 - _round_up(-factor * value) for value in drift.min(axis=0)],
            "max": [_round_up(factor * value) for value in drift.max(axis=0)],
        },
    }
    return Calibration(bounds, grid, errors, velocities)


def obstructions(scenario: Scenario, calibration: Calibration) -> list[str]:
    """Why the scenario is not passable with these bounds; nothing if it is."""
    try:
        bounded = scenario_from_dict({**scenario.to_dict(), **calibration.bounds}, scenario.name)
        sets = compute_safe_sets(bounded)
        check_start(sets)
    except ScenarioError as error:
        return [str(error)]
    return lost_ways(sets)


def plot_calibration(calibration: Calibration, path: Path) -> None:
    figure = new_figure(10, 6)
    series = {
        "position": np.linalg.norm(calibration.position_errors, axis=1),
        "velocity": np.abs(calibration.velocity_errors).max(axis=1),
    }
    for panel, (name, values) in zip(figure.subplots(2, 1), series.items(), strict=True):
        bound = calibration.bounds["tracking_error"][name]
        panel.plot(calibration.times, values, color=APPLIED, lw=0.8, label="measured")
        panel.axhline(bound, color=USER, label=f"tracking_error.{name} = {bound:g}")
        panel.set(xlabel="time, s", ylabel=f"{name} error", ylim=(0, 1.25 * bound or 1))
        panel.legend(loc="upper right", ncol=2)
    save_figure(figure, path)


def check_clock(times: Array) -> None:
    if (np.diff(times) < 0).any():
        raise CaacError("the clock jumps back in this recording; use one without a reset")


def two_digits(value: float, rounding: Callable[[float], float]) -> float:
    """Rounded up or down, and not below zero."""
    if value <= 0:
        return 0.0
    unit = 10 ** (math.floor(math.log10(value)) - 1)
    return float(f"{rounding(round(value / unit, 3)) * unit:.2g}")


def _slopes(series: Array, window: float, dt: float) -> Array:
    """The change over the last `window`, per second; zero until a window has passed."""
    steps = max(1, round(window / dt))
    change = (series[steps:] - series[:-steps]) / (steps * dt)
    return np.vstack([np.zeros((steps, series.shape[1])), change])


def _round_up(value: float) -> float:
    return two_digits(value, np.ceil)
