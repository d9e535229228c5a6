"""The one robot model: a description, and the chain of joints from its root to a tool."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.errors import ScenarioError
from caac_ros.geometry.poses import IDENTITY
from caac_ros.polytope import Array, frozen
from caac_ros.robot.description import Description, Joint
from caac_ros.robot.limits import JointLimits

MAX_JOINTS = 16


class RobotModel:
    """A serial arm. `q` holds one position for each of `joints`, root to tool, in rad or m.

    Joints in `locked` stand still at the given position. Body 0 is the root, and body `k` is the
    child link of `joints[k - 1]`, with all that it carries. `limits` come from the description,
    narrowed by a maker's `datasheet` if there is one.
    """

    def __init__(
        self,
        description: Description,
        tool: str,
        locked: Mapping[str, float] | None = None,
        datasheet: JointLimits | None = None,
    ) -> None:
        self.description, self.tool, self.locked = description, tool, dict(locked or {})
        path = description.path_to(tool)
        self.joints = tuple(j for j in path if j.moves and j.name not in self.locked)
        self.joint_names = [joint.name for joint in self.joints]
        self._check_chain()
        self.limits = self._limits(datasheet, [joint.name for joint in path if joint.moves])
        self.turns = np.array([joint.turns for joint in self.joints])
        self.axes = frozen([joint.axis for joint in self.joints])
        self.terms = frozen([self.pose_on_body(j.parent) @ j.terms for j in self.joints])
        self.tool_on_body = self.pose_on_body(tool)

    def body_of(self, link: str) -> int:
        return sum(joint in self.joints for joint in self.description.path_to(link))

    def path_on_body(self, link: str) -> list[Joint]:
        """The joints between the link and its body's frame, which the filter does not move."""
        path = self.description.path_to(link)
        moved = [index + 1 for index, joint in enumerate(path) if joint in self.joints]
        return path[max(moved, default=0) :]

    def pose_on_body(self, link: str, others: Mapping[str, float] | None = None) -> Array:
        """The link's pose in its body's frame. `others` places joints such as the fingers'."""
        pose, positions = IDENTITY, {**self.locked, **(others or {})}
        for joint in self.path_on_body(link):
            pose = pose @ joint.pose(self.description.position_of(joint, positions))
        return pose

    def body_frames(self, q: ArrayLike) -> Array:
        """The poses of bodies 1 to n in the root's frame: `(..., n)` gives `(..., n, 4, 4)`."""
        q = np.asarray(q, dtype=float)
        first = np.where(self.turns, np.sin(q), q)[..., None, None]
        second = (1 - np.cos(q))[..., None, None]
        frames = self.terms[:, 0] + first * self.terms[:, 1] + second * self.terms[:, 2]
        for k in range(1, len(self.joints)):
            frames[..., k, :, :] = frames[..., k - 1, :, :] @ frames[..., k, :, :]
        return np.asarray(frames)

    def tool_pose(self, q: ArrayLike) -> Array:
        return np.asarray(self.body_frames(q)[..., -1, :, :] @ self.tool_on_body)

    def jacobian(self, frames: Array, point: Array) -> Array:
        """`(..., 6, n)`: from joint velocities to `[v, w]` of a point that the last body carries.

        `frames` are `body_frames`, and `point` is in the root's frame.
        """
        axes = (frames[..., :3, :3] @ self.axes[:, :, None])[..., 0]
        turns = self.turns[:, None]
        linear = np.where(turns, np.cross(axes, point[..., None, :] - frames[..., :3, 3]), axes)
        return np.swapaxes(np.concatenate([linear, axes * turns], axis=-1), -1, -2)

    def link_poses(
        self, q: ArrayLike, others: Mapping[str, float] | None = None
    ) -> dict[str, Array]:
        """Every link's pose in the root's frame. `others` places joints such as the fingers'."""
        moved = dict(zip(self.joint_names, np.asarray(q).tolist(), strict=True))
        return self.description.link_poses({**self.locked, **(others or {}), **moved})

    def fingers(self) -> list[str]:
        """The links that hang from the last body by a joint of their own."""
        return [
            link
            for link in self.description.links
            if self.body_of(link) == len(self.joints)
            and any(joint.moves for joint in self.path_on_body(link))
        ]

    def _check_chain(self) -> None:
        where = f"{self.description.source}: between {self.description.root} and {self.tool}"
        if not 0 < len(self.joints) <= MAX_JOINTS:
            raise ScenarioError(
                f"{where} there are {len(self.joints)} joints to move; 1 to {MAX_JOINTS} can be"
            )
        for joint in self.joints:
            if joint.leader:
                raise ScenarioError(
                    f"{where}, {joint.name} mimics another joint; choose a tool above it"
                )

    def _limits(self, datasheet: JointLimits | None, listed: list[str]) -> JointLimits:
        lower, upper, velocity = frozen([(j.lower, j.upper, j.velocity) for j in self.joints]).T
        unknown = np.full(len(self.joints), np.inf)
        if datasheet is None or len(listed) > len(datasheet.lower):
            return JointLimits(lower, upper, velocity, unknown, unknown)
        rows, taper = [listed.index(name) for name in self.joint_names], datasheet.taper
        return JointLimits(
            np.maximum(lower, datasheet.lower[rows]),
            np.minimum(upper, datasheet.upper[rows]),
            np.minimum(velocity, datasheet.velocity[rows]),
            datasheet.acceleration[rows],
            datasheet.jerk[rows],
            taper and (taper[0][rows], taper[1][rows]),
        )
