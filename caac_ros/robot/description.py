"""What a URDF says: a tree of links and joints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from caac_ros.geometry.poses import cross_matrix
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array

Pair = frozenset[str]  # the names of two links or obstacles


@dataclass(frozen=True, eq=False)
class Link:
    """Everything is in the link's frame; `inertia` is 3 x 3, about `centre`, the centre of mass."""

    name: str
    collisions: tuple[Solid, ...]
    visuals: tuple[Solid, ...]
    mass: float
    centre: Array
    inertia: Array


@dataclass(frozen=True, eq=False)
class Joint:
    """`kind` is "revolute", "continuous", "prismatic" or "fixed". Limits may be infinite.

    A joint with a `leader` mimics it: its position is `multiplier * leader + offset`.
    `armature` is the motor's inertia, as the joint feels it.
    """

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float = 0.0
    upper: float = 0.0
    velocity: float = np.inf
    effort: float = np.inf
    leader: str = ""
    multiplier: float = 1.0
    offset: float = 0.0
    damping: float = 0.0
    friction: float = 0.0
    armature: float = 0.0

    @property
    def moves(self) -> bool:
        return self.kind != "fixed"

    @property
    def turns(self) -> bool:
        return self.kind in ("revolute", "continuous")

    @cached_property
    def terms(self) -> Array:
        """The child's pose is `terms[0] + a terms[1] + b terms[2]`.

        `(a, b)` is `(sin q, 1 - cos q)` for a joint that turns, and `(q, 0)` for one that slides.
        """
        motion = np.zeros((4, 4))
        if self.turns:
            motion[:3, :3] = cross_matrix(self.axis)
        elif self.moves:
            motion[:3, 3] = self.axis
        return np.array([self.origin, self.origin @ motion, self.origin @ motion @ motion])

    def pose(self, position: float) -> Array:
        """Of the child, in the parent's frame."""
        a, b = (np.sin(position), 1 - np.cos(position)) if self.turns else (position, 0.0)
        return np.asarray(self.terms[0] + a * self.terms[1] + b * self.terms[2])


@dataclass(frozen=True, eq=False)
class Description:
    """`joints` lists parents before children. `urdf` is the text, with full `file://` paths."""

    name: str
    root: str
    links: dict[str, Link]
    joints: dict[str, Joint]
    urdf: str
    source: str

    @cached_property
    def _above(self) -> dict[str, Joint]:
        return {joint.child: joint for joint in self.joints.values()}

    def path_to(self, link: str) -> list[Joint]:
        """The joints from the root to `link`, fixed ones too."""
        path = []
        while link != self.root:
            path.append(self._above[link])
            link = path[-1].parent
        return path[::-1]

    def position_of(self, joint: Joint, positions: dict[str, float]) -> float:
        """As given, else as its leader has it, else as near to zero as its range allows."""
        if joint.name in positions:
            return positions[joint.name]
        if joint.leader:
            led = self.position_of(self.joints[joint.leader], positions)
            return joint.multiplier * led + joint.offset
        return min(max(0.0, joint.lower), joint.upper)

    def link_poses(self, positions: dict[str, float]) -> dict[str, Array]:
        """Every link's 4 x 4 pose in the root's frame, for joint positions by name."""
        poses = {self.root: np.eye(4)}
        for joint in self.joints.values():
            poses[joint.child] = poses[joint.parent] @ joint.pose(
                self.position_of(joint, positions)
            )
        return poses
