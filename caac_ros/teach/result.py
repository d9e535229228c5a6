"""The scenario that the touches describe, and how well they agree with it."""

from dataclasses import dataclass

import numpy as np
import yaml

from caac_ros.errors import CaacError
from caac_ros.scenario import Scenario, scenario_from_dict
from caac_ros.scenario.shapes import Circle
from caac_ros.teach.fit import Fit, fit_outline
from caac_ros.teach.touches import Outline, Touches

_SURE = 2  # standard errors


@dataclass(frozen=True)
class Taught:
    """`text` is the scenario's file, and `report` has a line for each shape's fit."""

    text: str
    report: list[str]


def build_scenario(
    touches: Touches, like: Scenario, name: str, square: bool, tolerance: float
) -> Taught:
    """Take all but the geometry from `like`. Refuse a wall less sure than `tolerance` (m)."""
    if touches.workspace is None:
        raise CaacError("there is no workspace yet; say 'workspace', and touch its sides")
    outlines = {"workspace": touches.workspace}
    outlines |= {f"obstacle {number}": o for number, o in enumerate(touches.obstacles, 1)}
    fits = {
        label: _checked_fit(label, outline, touches.tool_radius, square, tolerance)
        for label, outline in outlines.items()
        if label == "workspace" or any(outline.sides)
    }
    if touches.start is None:
        raise CaacError("there is no start yet; hold the tool in a free place, and say 'start'")
    workspace, *obstacles = (fit.shape.to_dict() for fit in fits.values())
    goal_radius = round(
        touches.tool_radius + max(2 * float(like.position_allowance.max()), 1e-3), 5
    )
    document = like.to_dict() | {
        "name": name,
        "robot_radius": touches.tool_radius,
        "workspace": workspace,
        "obstacles": obstacles,
        "start": touches.start[:2],
        "goals": [{"center": goal[:2], "radius": goal_radius} for goal in touches.goals],
    }
    scenario_from_dict(document, name)
    report = [_describe(label, fit) for label, fit in fits.items()]
    heights = [point[2] for o in outlines.values() for side in o.sides for point in side]
    report.append(
        f"touched at heights from {min(heights):.4f} to {max(heights):.4f} m; "
        f"the start's is working_height:={touches.start[2]:.4f}"
    )
    comments = "".join(f"# {line}\n" for line in ["Made by caac teach.", *report])
    return Taught(
        comments + yaml.safe_dump(document, default_flow_style=None, sort_keys=False), report
    )


def _checked_fit(
    label: str, outline: Outline, tool_radius: float, square: bool, tolerance: float
) -> Fit:
    try:
        fit = fit_outline(outline, tool_radius, label == "workspace", square)
    except CaacError as error:
        raise CaacError(f"{label}: {error}") from None
    worst = np.array([np.abs(residual).max() for residual in fit.residuals])
    for sizes, fault, advice in (
        (worst, "a touch is {:.2f} mm off the fit", "touch it again, with the tool upright"),
        (_SURE * fit.doubts, "may be {:.2f} mm off", "touch it at more places, further apart"),
    ):
        if sizes.max() > tolerance:
            side = "" if outline.round else f" side {sizes.argmax() + 1}:"
            raise CaacError(
                f"{label}:{side} {fault.format(sizes.max() * 1e3)}, beyond the tolerance of "
                f"{tolerance * 1e3:g} mm; {advice}"
            )
    return fit


def _describe(label: str, fit: Fit) -> str:
    residuals = np.concatenate(fit.residuals) * 1e3
    kind = "round" if isinstance(fit.shape, Circle) else f"{len(fit.residuals)} sides"
    return (
        f"{label}: {kind}, {len(residuals)} touches; residual {np.sqrt(np.mean(residuals**2)):.2f} "
        f"mm RMS, {np.abs(residuals).max():.2f} mm at worst; walls sure to "
        f"{_SURE * fit.doubts.max() * 1e3:.2f} mm"
    )
