"""What the plots share."""

from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import CaacError, require
from caac_ros.files import atomic_write
from caac_ros.scenario import Scenario

USER, APPLIED, SAFE = "#e08a1e", "#1f6fb5", "#2e9e6b"


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plot").Figure((width, height), constrained_layout=True)


def save_figure(figure: Any, path: Path) -> None:
    kind = path.suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise CaacError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=130)


def draw_bench(axes: Any, scenario: Scenario) -> None:
    """The raw geometry, seen from above."""
    axes.fill(*scenario.workspace.outline().T, facecolor="#f4f4f1", edgecolor="#333")
    for obstacle in scenario.obstacles:
        axes.fill(*obstacle.outline().T, color="#555", alpha=1 if scenario.dimension == 2 else 0.4)
    ring = np.exp(2j * np.pi * np.linspace(0, 1, 65))
    for centre, radius, colour in [
        (scenario.start, scenario.robot_radius, APPLIED),
        *((goal.center, goal.radius, SAFE) for goal in scenario.goals),
    ]:
        axes.plot(centre[0] + radius * ring.real, centre[1] + radius * ring.imag, color=colour)
    axes.set(aspect="equal", xlabel="x", ylabel="y")
