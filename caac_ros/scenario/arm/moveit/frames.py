"""The frames that a planning scene's objects may be given in."""

import numpy as np

from caac_ros.geometry.poses import IDENTITY, inverse
from caac_ros.polytope import Array
from caac_ros.robot.model import RobotModel
from caac_ros.scenario.arm.moveit import values
from caac_ros.scenario.field import Field

_USUAL = "world"


class Frames:
    """`links`, and the `fixed` frames, which include the planning frame."""

    def __init__(self, robot: RobotModel, joints: Array) -> None:
        self._robot, self.planning = robot, _USUAL
        self._positions = dict(zip(robot.joint_names, joints.tolist(), strict=True))
        self._root: Array | None = None  # in the planning frame, by the virtual joint
        self._fixed: dict[str, Array] = {}
        self.links = robot.link_poses(joints)

    def read(self, scene: Field) -> None:
        state = scene["robot_state"]
        joints, virtual = (values.part(state, k) for k in ("joint_state", "multi_dof_joint_state"))
        fixed = values.entries(scene["fixed_frame_transforms"], "transforms")
        ends = [
            (values.frame_of(entry) or _USUAL, entry["child_frame_id"].text("").lstrip("/"))
            for entry in fixed
        ]
        named = [values.frame_of(virtual), *(child for frame, child in ends if frame == child)]
        named += [values.frame_of(joints), *(child for _, child in ends if child in self.links)]
        self.planning = next(filter(None, named), self.planning)
        for entry, (frame, child) in zip(fixed, ends, strict=True):
            if child != self.planning:
                entry["child_frame_id"].fail(
                    f"must be the planning frame, '{self.planning}'; MoveIt names the fixed frame "
                    "in the header"
                )
            self._fixed = {**self._fixed, frame: values.transform(entry["transform"])}
        self._read_joints(joints)
        roots = list(map(values.transform, values.entries(virtual["transforms"], "transforms")))
        if len(roots) > 1 and not np.allclose(roots, IDENTITY):
            virtual.fail("only one virtual joint, which places the robot's root, is supported")
        self._root = roots[0] if roots else self._root

    @property
    def assumed(self) -> bool:
        """Whether nothing says where the planning frame is, so that it is taken as the root."""
        return self._root is None and self.planning not in self.links

    @property
    def fixed(self) -> dict[str, Array]:
        """In the root's frame. No name at all means "world", or else the planning frame."""
        planning = self.links.get(self.planning, IDENTITY)
        if self._root is not None and self.planning not in self.links:
            planning = inverse(self._root)
        frames = {name: planning @ pose for name, pose in self._fixed.items()}
        frames[self.planning] = planning
        return {"": frames.get(_USUAL, planning), **frames}

    def _read_joints(self, joints: Field) -> None:
        names = values.names(joints["name"])
        positions = [entry.number() for entry in values.entries(joints["position"], "numbers")]
        if len(names) != len(positions):
            joints["position"].fail(f"expected {len(names)} numbers, one for each name")
        self._positions = self._positions | dict(zip(names, positions, strict=True))
        self.links = self._robot.description.link_poses(self._robot.locked | self._positions)
