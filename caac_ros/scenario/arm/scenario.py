"""A robot among obstacles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.robot.parts import Part, carried
from caac_ros.scenario.arm.obstacle import FINGERS, Obstacle
from caac_ros.scenario.scenario import Goal

MAX_OBSTACLES = 1000
MAX_OBSTACLE_PARTS = 5000


@dataclass(frozen=True, eq=False)
class ArmScenario:
    """What `load_scenario` returns for a file with a `robot`. The state is `[q, dq]`.

    Limits and `start` hold one entry for each of the robot's `joints`; `goals` are for its tool.
    `may_touch` holds the pairs that the user's files allow, and `found_touching` those that were
    worked out. `self_gaps` has the gap to keep between each other pair of links, and `parts` the
    convex parts that contain the links. `robot_entry` is the file's `robot`, with full paths.
    """

    name: str
    dt: float
    robot: RobotModel
    clearance: float
    velocity_limit: Array
    acceleration_limit: Array
    obstacles: tuple[Obstacle, ...]
    start: Array
    goals: tuple[Goal, ...]
    may_touch: frozenset[Pair]
    found_touching: tuple[Pair, ...]
    self_gaps: dict[Pair, float]
    parts: tuple[Part, ...]
    robot_entry: dict[str, Any]
    source: str
    warnings: tuple[str, ...] = ()

    @property
    def start_state(self) -> Array:
        return np.concatenate([self.start, np.zeros_like(self.start)])

    def next_state(self, state: Array, u: Array) -> Array:
        """`[q + dq dt + u dt^2 / 2, dq + u dt]`: the state after holding the accelerations `u`."""
        (q, dq), dt = np.split(np.asarray(state, dtype=float), 2), self.dt
        return np.concatenate([q + (dq + u * dt / 2) * dt, dq + u * dt])

    def touching(self, obstacles: Iterable[Obstacle]) -> set[Pair]:
        """Every pair that may touch, with these obstacles about."""
        pairs = {*self.may_touch, *self.found_touching}
        for obstacle in obstacles:
            pairs |= {Pair((obstacle.name, other)) for other in self.named(obstacle.may_touch)}
        return pairs

    def named(self, names: Iterable[str]) -> list[str]:
        """With "fingers" spelled out."""
        return [n for name in names for n in (self.robot.fingers() if name == FINGERS else [name])]

    def parts_of(self, obstacle: Obstacle) -> list[Part]:
        if link := obstacle.attached_to:
            return [carried(self.robot, obstacle.name, link, part) for part in obstacle.parts]
        return [Part(obstacle.name, 0, part) for part in obstacle.parts]

    def to_dict(self) -> dict[str, Any]:
        """With the scene and the SRDF written out. The URDF and mesh files are named by path."""
        return {
            "name": self.name,
            "dt": self.dt,
            "robot": self.robot_entry,
            "clearance": self.clearance,
            "velocity_limit": self.velocity_limit.tolist(),
            "acceleration_limit": self.acceleration_limit.tolist(),
            "obstacles": [obstacle.to_dict() for obstacle in self.obstacles],
            "may_touch": sorted(map(sorted, self.may_touch)),
            "start": self.start.tolist(),
            "goals": [goal.to_dict() for goal in self.goals],
        }
