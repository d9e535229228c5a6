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
_AXES, _BUTTONS = ("forward", "left", "up"), ("deadman", "arm")
_ARM_AXES, _ARM_BUTTONS = ("roll", "pitch", "yaw"), ("gripper", "precision", "frame", "home")


class Refusal(CaacError):
    """A page sent something that is not allowed. Its connection is closed with this reason."""


@dataclass(frozen=True)
class Stick:
    """The operator's input. Each axis is in [-1, 1], in the operator's view.

    What follows `arm` is for a whole arm, and a page may leave it out. The turns are right-handed,
    about forward, left and up; the buttons are those of a gamepad layout.
    """

    forward: float = 0.0
    left: float = 0.0
    up: float = 0.0
    deadman: bool = False
    arm: bool = False
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0
    gripper: bool = False
    precision: bool = False
    frame: bool = False
    home: bool = False

    @classmethod
    def from_message(cls, message: Message) -> Stick:
        message = dict.fromkeys(_ARM_AXES, 0) | dict.fromkeys(_ARM_BUTTONS, False) | message
        axes, buttons = (*_AXES, *_ARM_AXES), (*_BUTTONS, *_ARM_BUTTONS)
        for axis in axes:
            if type(message.get(axis)) not in (int, float) or not -1 <= message[axis] <= 1:
                raise Refusal(f"'{axis}' must be a number from -1 to 1")
        for button in buttons:
            if not isinstance(message.get(button), bool):
                raise Refusal(f"'{button}' must be true or false")
        return cls(**{name: message[name] for name in (*axes, *buttons)})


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
            "position": finite(self.position),
            "velocity": finite(self.velocity),
            "user": finite(self.user),
            "applied": finite(self.applied),
            "status": self.status,
            "reason": self.reason,
            "tracking_error": finite(self.tracking_error),
            "goals_reached": int(self.goals_reached),
            "arm": None if self.arm is None else finite(self.arm),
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
        "workspace": shape_drawing(scenario.workspace),
        "obstacles": [shape_drawing(obstacle) for obstacle in scenario.obstacles],
    }


def shape_drawing(shape: Shape) -> Message:
    """Its outline from above, its bounds and, in three dimensions, its faces."""
    low, high = shape.bounds()
    drawing = {"outline": shape.outline().tolist(), "low": low.tolist(), "high": high.tolist()}
    if isinstance(shape, Polyhedron) and len(low) == 3:
        hull = ConvexHull(shape.vertices)
        drawing["faces"] = [
            {"corners": shape.vertices[triangle].tolist(), "normal": plane[:3].tolist()}
            for triangle, plane in zip(hull.simplices, hull.equations, strict=True)
        ]
    return drawing


def finite(values: ArrayLike) -> Any:
    """Plain numbers, or None if any is not finite: JSON has no NaN."""
    array = np.asarray(values, dtype=float)
    return array.tolist() if np.isfinite(array).all() else None
