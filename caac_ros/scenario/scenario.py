"""A bench: a round tool that moves as a damped double integrator among obstacles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario.field import Field
from caac_ros.scenario.problem import LinearSystem
from caac_ros.scenario.shapes import Shape

MAX_GOALS = 1000


@dataclass(frozen=True, eq=False)
class Goal:
    center: Array
    radius: float
    max_speed: float = math.inf

    def reached(self, position: ArrayLike, velocity: ArrayLike, robot_radius: float) -> bool:
        """Whether the robot is fully inside the goal, and slow enough."""
        inside = np.linalg.norm(np.asarray(position) - self.center) + robot_radius <= self.radius
        return bool(inside and np.linalg.norm(np.asarray(velocity)) < self.max_speed)

    def to_dict(self) -> dict[str, Any]:
        limit = {"max_speed": self.max_speed} if math.isfinite(self.max_speed) else {}
        return {"center": self.center.tolist(), "radius": self.radius, **limit}


def read_goals(field: Field, axes: int) -> tuple[Goal, ...]:
    entries = [
        f.expect(["center", "radius"], ["max_speed"]) for f in field.items(MAX_GOALS, "goals")
    ]
    return tuple(
        Goal(f["center"].vector(axes), f["radius"].positive(), f["max_speed"].positive(math.inf))
        for f in entries
    )


@dataclass(frozen=True, eq=False)
class Scenario:
    """What `load_scenario` returns. The state is the position, then the velocity.

    Limits and tracking bounds hold one entry per axis. `source` names the file in messages,
    and `warnings` has a line for each likely slip in it.
    """

    name: str
    dt: float
    damping: float
    robot_radius: float
    velocity_limit: Array
    acceleration_limit: Array
    tracking_position: Array
    tracking_velocity: Array
    disturbance: tuple[Array, Array]
    workspace: Shape
    obstacles: tuple[Shape, ...]
    start: Array
    goals: tuple[Goal, ...]
    system: LinearSystem
    source: str
    warnings: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.start)

    @property
    def start_state(self) -> Array:
        return np.concatenate([self.start, np.zeros(self.dimension)])

    @property
    def top_speed(self) -> Array:
        """The limit on the planned velocity, which leaves room for the tracking error."""
        return np.asarray(self.velocity_limit - self.tracking_velocity)

    @property
    def position_allowance(self) -> Array:
        """How far the scenario lets the robot be from its plan, per axis."""
        low, high = self.disturbance
        return np.asarray(self.tracking_position + np.minimum(-low, high)[: self.dimension])

    def state_box(self) -> tuple[Array, Array]:
        """The corners of a box that holds every admissible state."""
        low, high = self.workspace.bounds()
        return np.concatenate([low, -self.top_speed]), np.concatenate([high, self.top_speed])

    def acceleration_to(self, velocity: Array, wanted: Array | float) -> Array:
        """The acceleration within the limit that gets nearest to `wanted`, axis by axis."""
        needed = (wanted - (1 - self.damping * self.dt) * velocity) / self.dt
        return np.minimum(np.maximum(needed, -self.acceleration_limit), self.acceleration_limit)

    def to_dict(self) -> dict[str, Any]:
        low, high = self.disturbance
        return {
            "name": self.name,
            "dt": self.dt,
            "damping": self.damping,
            "robot_radius": self.robot_radius,
            "velocity_limit": self.velocity_limit.tolist(),
            "acceleration_limit": self.acceleration_limit.tolist(),
            "tracking_error": {
                "position": self.tracking_position.tolist(),
                "velocity": self.tracking_velocity.tolist(),
            },
            "disturbance": {"min": low.tolist(), "max": high.tolist()},
            "Q_u": self.system.Q_u.tolist(),
            "workspace": self.workspace.to_dict(),
            "obstacles": [obstacle.to_dict() for obstacle in self.obstacles],
            "start": self.start.tolist(),
            "goals": [goal.to_dict() for goal in self.goals],
        }


def double_integrator(
    dt: float,
    damping: float,
    acceleration_limit: Array,
    disturbance: tuple[Array, Array],
    Q_u: Array | None,
) -> LinearSystem:
    """The paper's model of the tool."""
    axes = np.eye(len(acceleration_limit))
    return LinearSystem(
        A=np.kron([[1, dt], [0, 1 - damping * dt]], axes),
        B=np.kron([[dt * dt / 2], [dt]], axes),
        U=Polytope.box(-acceleration_limit, acceleration_limit),
        W=Polytope.box(*disturbance),
        Q_u=Q_u,
    )
