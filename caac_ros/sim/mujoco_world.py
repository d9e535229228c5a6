"""Any robot and its obstacles as MuJoCo's XML."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from caac_ros.geometry.convex import LINK, OBSTACLE, Fineness, convex_parts
from caac_ros.geometry.poses import IDENTITY, inverse
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.description import Joint, Link, Pair
from caac_ros.robot.gains import Gains
from caac_ros.robot.model import RobotModel
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.bench_solids import words
from caac_ros.sim.stage import Stage

STEP = 0.001
# A finger has a motor of its own, strong enough that the arm's motion does not shake it.
_FINGER = {"armature": 0.1, "p": 1000.0, "d": 20.0}
_LEAST_MASS, _LEAST_INERTIA = 1e-4, 1e-8


@dataclass(frozen=True)
class Flaws:
    """How the simulated arm differs from its description. No controller is told.

    `friction` replaces each joint's dry friction, in N m. `load` is a mass at the tool, in kg,
    whose weight the robot does not cancel. `inertia_scale` multiplies the masses and the inertias
    of links and motors: one number, or one for each joint and the body that it moves.
    """

    friction: float | None = None
    load: float = 0.0
    inertia_scale: float | Sequence[float] = 1.0


def loose_joints(robot: RobotModel) -> list[Joint]:
    """Those that move, but do not lead to the tool: the fingers', as a rule."""
    joints = robot.description.joints.values()
    return [j for j in joints if j.moves and j not in robot.joints and j.name not in robot.locked]


def world_xml(stage: Stage, obstacles: Sequence[Obstacle], gains: Gains, flaws: Flaws) -> str:
    """Bodies are named "link NAME" and "obstacle NAME"; joints and actuators as in the URDF.

    The arm's actuators come first. Each takes `p r + d r'`, and subtracts the measured half of the
    PD law. An obstacle that stands free is a mocap body, at the pose of its first solid.
    """
    return _World(stage, flaws).build(obstacles, gains)


def quaternion(rotation: Array) -> Array:
    """In MuJoCo's order: w, x, y, z."""
    return np.roll(Rotation.from_matrix(np.array(rotation)).as_quat(), 1)


class _World:
    def __init__(self, stage: Stage, flaws: Flaws) -> None:
        self._stage, self._robot, self._flaws = stage, stage.robot, flaws
        self._scales = np.append(1, np.broadcast_to(flaws.inertia_scale, len(stage.start)))
        self._root = Element("mujoco")
        _add(self._root, "compiler", angle="radian", inertiafromgeom="false", balanceinertia="true")
        # Contacts between a link and its parent count too, unless the pair may touch.
        option = _add(self._root, "option", timestep=STEP, integrator="implicitfast")
        _add(option, "flag", filterparent="disable")
        self._assets, self._world = _add(self._root, "asset"), _add(self._root, "worldbody")
        self._links: dict[str, Element] = {}
        self._solid: list[tuple[str, str, int]] = []  # name, body's name, body of the robot

    def build(self, obstacles: Sequence[Obstacle], gains: Gains) -> str:
        robot, description = self._robot, self._robot.description
        self._add_link(self._world, description.links[description.root], IDENTITY)
        loose = loose_joints(robot)
        for joint in description.joints.values():
            pose = joint.pose(robot.locked.get(joint.name, 0.0))
            body = self._add_link(self._links[joint.parent], description.links[joint.child], pose)
            if joint in robot.joints or joint in loose:
                self._add_joint(body, joint)
        tool = self._links[robot.tool]
        _add(tool, "site", pos=self._stage.tip)
        if self._flaws.load:
            load = _add(tool, "body", pos=self._stage.tip)
            _add(load, "inertial", pos="0 0 0", mass=self._flaws.load, diaginertia=[1e-6] * 3)
        for obstacle in obstacles:
            self._add_obstacle(obstacle)
        self._excuse(obstacles)
        actuators = _add(self._root, "actuator")
        rows = [*zip(robot.joints, gains.p, gains.d, strict=True)]
        for joint, p, d in rows + [(joint, _FINGER["p"], _FINGER["d"]) for joint in loose]:
            law = {"biastype": "affine", "biasprm": [0, -p, -d]}
            _add(actuators, "general", name=joint.name, joint=joint.name, **law)
        return tostring(self._root, encoding="unicode")

    def _add_link(self, parent: Element, link: Link, pose: Array) -> Element:
        name, index = f"link {link.name}", self._robot.body_of(link.name)
        body = self._links[link.name] = _add(parent, "body", name=name, gravcomp=1, **_at(pose))
        moments, axes = np.linalg.eigh(link.inertia * self._scales[index])
        _add(
            body,
            "inertial",
            pos=link.centre,
            quat=quaternion(axes * np.linalg.det(axes)),
            mass=max(link.mass * self._scales[index], _LEAST_MASS),
            diaginertia=np.maximum(moments, _LEAST_INERTIA),
        )
        self._add_solids(body, link.name, index, link.collisions, IDENTITY, LINK)
        return body

    def _add_joint(self, body: Element, joint: Joint) -> None:
        kind = "hinge" if joint.turns else "slide"
        element = _add(body, "joint", name=joint.name, type=kind, axis=joint.axis)
        if joint not in self._robot.joints:
            element.set("armature", words([_FINGER["armature"]]))
            return
        friction = joint.friction if self._flaws.friction is None else self._flaws.friction
        settings = {
            "armature": [joint.armature * self._scales[self._robot.body_of(joint.child)]],
            "damping": [joint.damping],
            "frictionloss": [friction],
        }
        if 0 < joint.upper - joint.lower < np.inf:
            settings["range"] = [joint.lower, joint.upper]
        if 0 < joint.effort < np.inf:
            settings["actuatorfrcrange"] = [-joint.effort, joint.effort]
        element.attrib |= {key: words(value) for key, value in settings.items()}
        element.set("actuatorgravcomp", "true")

    def _add_obstacle(self, obstacle: Obstacle) -> None:
        name, pose, link = (
            f"obstacle {obstacle.name}",
            obstacle.solids[0].pose,
            obstacle.attached_to,
        )
        parent, index = (self._links[link], self._robot.body_of(link)) if link else (self._world, 0)
        body = _add(parent, "body", name=name, mocap=str(not link).lower(), **_at(pose))
        self._add_solids(body, obstacle.name, index, obstacle.solids, inverse(pose), OBSTACLE)

    def _add_solids(
        self,
        body: Element,
        owner: str,
        index: int,
        solids: Sequence[Solid],
        frame: Array,
        fineness: Fineness,
    ) -> None:
        # Things that both stand still are never tested against each other.
        masks = {"contype": int(index > 0), "conaffinity": 1}
        for solid in solids:
            if solid.kind in ("box", "sphere", "cylinder"):
                size = solid.size / {"box": 2, "sphere": 1, "cylinder": (1, 2)}[solid.kind]  # type: ignore[operator]
                _add(body, "geom", type=solid.kind, size=size, **masks, **_at(frame @ solid.pose))
                continue
            for vertices in _hulls(solid, fineness):
                mesh = f"mesh {len(self._assets)}"
                _add(self._assets, "mesh", name=mesh, vertex=vertices)
                _add(body, "geom", type="mesh", mesh=mesh, **masks, **_at(frame))
        if solids:
            self._solid.append((owner, body.attrib["name"], index))

    def _excuse(self, obstacles: Sequence[Obstacle]) -> None:
        """The pairs that may touch, and those on one body, such as a finger and its hand."""
        allowed, contact = set(self._stage.may_touch), _add(self._root, "contact")
        for obstacle in obstacles:
            allowed |= {Pair((obstacle.name, other)) for other in self._stage.allowed_for(obstacle)}
        moving = [entry for entry in self._solid if entry[2]]
        still = [entry for entry in self._solid if not entry[2]]
        for a, b in [*itertools.combinations(moving, 2), *itertools.product(moving, still)]:
            if a[2] == b[2] or Pair((a[0], b[0])) in allowed:
                _add(contact, "exclude", body1=a[1], body2=b[1])


@lru_cache(maxsize=2048)
def _hulls(solid: Solid, fineness: Fineness) -> list[str]:
    """MuJoCo takes a mesh's convex hull, so only a hollow one has to be cut up for it."""
    parts = convex_parts(solid, fineness)
    return [words(p.vertices) for p in parts] if len(parts) > 1 else [words(solid.mesh().vertices)]


def _at(pose: Array) -> dict[str, Array]:
    return {"pos": pose[:3, 3], "quat": quaternion(pose[:3, :3])}


def _add(parent: Element, tag: str, **values: object) -> Element:
    texts = {k: v if isinstance(v, str) else words(np.array(v)) for k, v in values.items()}
    return SubElement(parent, tag, texts)
