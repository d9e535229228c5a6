"""What a source of commands can ask for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from caac_ros.polytope import Array

_WILDEST = 1e9


@dataclass(frozen=True)
class Stick:
    """A gamepad's axes, each within ±1, and the state of its other controls.

    `grips` counts the presses of the gripper's button since the last reading.
    """

    values: Array
    precision: bool = False
    tool_frame: bool = False
    home: bool = False
    grips: int = 0


@dataclass(frozen=True)
class Twist:
    """The tool's `[v, w]`, in m/s and rad/s, along the axes of `frame`."""

    values: Array
    frame: str = ""


@dataclass(frozen=True)
class Pose:
    """Where the tool should be: `values` are x, y, z and a quaternion x, y, z, w, in `frame`."""

    values: Array
    frame: str = ""


@dataclass(frozen=True)
class Joints:
    """Where some of the joints should be, by name."""

    positions: Mapping[str, float]


Command = Twist | Pose | Joints
Wish = Stick | Command


def is_finite(command: Command) -> bool:
    values = list(command.positions.values()) if isinstance(command, Joints) else command.values
    return bool((np.abs(values) < _WILDEST).all())


def closing_time(braking_time: float, dt: float) -> float:
    """The gap to a target, over this time, is a speed from which a stop falls just short of it."""
    return 0.6 * braking_time + 3 * dt


def no_longer_than(vector: Array, length: float) -> Array:
    return vector * (length / max(math.hypot(*vector.tolist()), length))
