"""What the page and the program tell each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from caac_ros.errors import CaacError
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Polyhedron, Shape

Message = dict[str, Any]
_AXES = ("forward", "left", "up")


class Refusal(CaacError):
    """A page sent something that is not allowed. Its connection is closed with this reason."""


@dataclass(frozen=True)
class Stick:
    """The operator's input. Each axis is in [-1, 1], in the operator's view."""

    forward: float = 0.0
    left: float = 0.0
    up: float = 0.0
    deadman: bool = False
    arm: bool = False

    @classmethod
    def from_message(cls, message: Message) -> Stick:
        for axis in _AXES:
            if type(message.get(axis)) not in (int, float) or not -1 <= message[axis] <= 1:
                raise Refusal(f"'{axis}' must be a number from -1 to 1")
        for button in ("deadman", "arm"):
            if not isinstance(message.get(button), bool):
                raise Refusal(f"'{button}' must be true or false")
        forward, left, up = (float(message[axis]) for axis in _AXES)
        return cls(forward, left, up, message["deadman"], message["arm"])


@dataclass
class Frame:
    """One moment of the robot. Vectors are in the scenario's axes.

    `status` is "passed", "corrected", "recovering" or "stopped", and `reason` says why the robot
    is stopped or slowed. `arm` holds the joint origins from the base to the tool tip.
    `warnings` are about the scenario.
    """

    position: Sequence[float] | Array
    velocity: Sequence[float] | Array
    user: Sequence[float] | Array
    applied: Sequence[float] | Array
    status: str
    reason: str = ""
    tracking_error: float = 0.0
    goals_reached: int = 0
    arm: Sequence[Sequence[float]] | Array | None = None
    warnings: Sequence[str] = ()

    def to_message(self) -> Message:
        return {
            "type": "frame",
            "position": _finite(self.position),
            "velocity": _finite(self.velocity),
            "user": _finite(self.user),
            "applied": _finite(self.applied),
            "status": self.status,
            "reason": self.reason,
            "tracking_error": _finite(self.tracking_error),
            "goals_reached": int(self.goals_reached),
            "arm": None if self.arm is None else _finite(self.arm),
            "warnings": list(self.warnings),
        }


def scene_message(scenario: Scenario, viewpoint: float) -> Message:
    """Everything that the page needs to draw the scenario."""
    return {
        "type": "scene",
        "name": scenario.name,
        "viewpoint": viewpoint,
        "dimension": scenario.dimension,
        "robot_radius": scenario.robot_radius,
        "velocity_limit": scenario.velocity_limit.tolist(),
        "acceleration_limit": scenario.acceleration_limit.tolist(),
        "tracking_bound": float(scenario.position_allowance.max()),
        "start": scenario.start.tolist(),
        "goals": [goal.to_dict() for goal in scenario.goals],
        "workspace": _drawing(scenario.workspace),
        "obstacles": [_drawing(obstacle) for obstacle in scenario.obstacles],
    }


def _drawing(shape: Shape) -> Message:
    low, high = shape.bounds()
    drawing = {"outline": shape.outline().tolist(), "low": low.tolist(), "high": high.tolist()}
    if isinstance(shape, Polyhedron) and len(low) == 3:
        hull = ConvexHull(shape.vertices)
        drawing["faces"] = [
            {"corners": shape.vertices[triangle].tolist(), "normal": plane[:3].tolist()}
            for triangle, plane in zip(hull.simplices, hull.equations, strict=True)
        ]
    return drawing


def _finite(values: ArrayLike) -> Any:
    """Plain numbers, or None if any is not finite: JSON has no NaN."""
    array = np.asarray(values, dtype=float)
    return array.tolist() if np.isfinite(array).all() else None
