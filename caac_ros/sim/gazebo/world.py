"""A robot and its obstacles as a Gazebo world.

Gazebo spawns every joint at zero and then swings the arm into place, through whatever is in the
way. So the start posture is built into the model: zero in Gazebo means the start joints.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.description import Joint, Link, Pair
from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario import Scenario
from caac_ros.scenario.arm.obstacle import FINGERS, Obstacle
from caac_ros.sim.bench_solids import words
from caac_ros.sim.gazebo import shapes
from caac_ros.sim.gazebo.masks import Masks
from caac_ros.sim.gazebo.window import window
from caac_ros.sim.stage import Stage, tool_stage

NAME = "caac"
STEP = 0.002
_WOOD, _WHITE, _BLUE = "0.7 0.55 0.35", "0.9 0.9 0.9", "0.1 0.4 0.9"
_RED = "0.85 0.25 0.2"
_NO_LIMIT = 1e16


def solid_stage(scenario: Scenario, kinematics: Kinematics, height: float) -> Stage:
    """`tool_stage`, but every link collides: with all but the walls that close in a volume."""
    stage = tool_stage(scenario, kinematics, height)
    obstacles = tuple(
        obstacle
        if obstacle.attached_to or (obstacle.name == "walls" and scenario.dimension == 3)
        else replace(obstacle, may_touch=())
        for obstacle in stage.obstacles
    )
    return replace(stage, obstacles=obstacles)


class Axis(NamedTuple):
    """A joint's damping, more inertia for its child, and its greatest torque, if not negative."""

    damping: float
    inertia: float = 0.0
    effort: float = -1.0


def plugin(system: str, settings: str = "", harmonic: bool = True) -> str:
    """One of Gazebo's own systems, by the name of its class."""
    file, space = ("gz-sim", "gz::sim") if harmonic else ("ignition-gazebo", "ignition::gazebo")
    dashed = re.sub(r"(?<=.)([A-Z])", r"-\1", system).lower()
    names = f'filename="{file}-{dashed}-system" name="{space}::systems::{system}"'
    return f"<plugin {names}>{settings}</plugin>"


class World:
    """Writes into `folder`. `others` places the joints off the chain, such as the fingers'.

    `joints` are those that move, the chain's first, and `zero` is where they stand at first.
    """

    def __init__(
        self, folder: Path, stage: Stage, others: Mapping[str, float] | None = None
    ) -> None:
        self.folder, self.stage, robot = folder, stage, stage.robot
        self._description = description = robot.description
        loose = [j for j in description.joints.values() if j.moves and j.name not in robot.locked]
        self.joints = [*robot.joints, *(joint for joint in loose if joint not in robot.joints)]
        chain = dict(zip(robot.joint_names, stage.start.tolist(), strict=True))
        positions = {**(others or {}), **robot.locked, **chain}
        self.zero = np.array([description.position_of(j, positions) for j in self.joints])
        self._poses = description.link_poses(positions)
        self._held = [obstacle for obstacle in stage.obstacles if obstacle.attached_to]
        bodies = {n: robot.body_of(n) for n, link in description.links.items() if link.collisions}
        bodies |= {held.name: robot.body_of(held.attached_to) for held in self._held}
        self._parts, self._owners = list(bodies), list(bodies)
        grasped = Obstacle("", (), may_touch=(FINGERS,))  # One may be set later.
        scenery = [*(o for o in stage.obstacles if not o.attached_to), grasped]
        self._apart = {*stage.may_touch, *(p for held in self._held for p in self._pairs(held))}
        self.masks = Masks(bodies, self._apart, map(self._passed_by, scenery))
        self.robot_name = f"{plain(description.name)}_arm"
        self.models: dict[str, str] = {}  # Gazebo's name for each obstacle

    def write(
        self, plugins: str, axes: list[Axis], contacts: str, pace: float, harmonic: bool = True
    ) -> Path:
        """`plugins` drive the robot, whose links report to the topic `contacts`.

        There is one of `axes` for each of `joints`. A `pace` of zero is as fast as can be.
        """
        axis = dict(zip(self.joints, axes, strict=True))
        added = {joint.child: axis[joint].inertia for joint in self.joints}
        links = self._description.links.values()
        systems = ("Physics", "UserCommands", "SceneBroadcaster", "Contact")
        # No gravity: the robot cancels its own weight.
        world = ElementTree.fromstring(f"""<sdf version="1.8"><world name="{NAME}">
          <physics name="fine" type="dart">
            <max_step_size>{STEP}</max_step_size><real_time_factor>{pace}</real_time_factor>
          </physics>
          <gravity>0 0 0</gravity>
          {self._window() if harmonic else ""}
          {"".join(plugin(system, harmonic=harmonic) for system in systems)}
          <scene><ambient>0.5 0.5 0.5 1</ambient><background>0.3 0.36 0.44 1</background>
            <grid>false</grid>
          </scene>
          <light name="sun" type="directional"><pose>0 0 10 0 0 0</pose>
            <direction>-0.3 0.2 -1</direction><diffuse>1 1 1 1</diffuse>
          </light>
          {"".join(self.model(o) for o in self.stage.obstacles if o.solids and not o.attached_to)}
          <model name="{self.robot_name}"><self_collide>true</self_collide>
            {"".join(self._link(link, added.get(link.name, 0.0), contacts) for link in links)}
            <joint name="mount" type="fixed">
              <parent>world</parent><child>{self.link_name(self._description.root)}</child>
            </joint>
            {"".join(self._joint(j, axis.get(j)) for j in self._description.joints.values())}
            {plugins}
          </model>
        </world></sdf>""")
        ElementTree.indent(world)
        path = self.folder / "world.sdf"
        ElementTree.ElementTree(world).write(path, encoding="utf-8", xml_declaration=True)
        return path

    def model(self, obstacle: Obstacle) -> str:
        """An obstacle that the arm does not hold, under a name that no model has had."""
        number, name = self._enlist(obstacle)
        mask = self.masks.of_obstacle(self._passed_by(obstacle))
        parts = self._collisions(number, obstacle.solids, mask)
        # What the whole arm passes through only bounds the tool, and would hide it.
        if not self._description.links.keys() <= set(obstacle.may_touch):
            colour = _BLUE if FINGERS in obstacle.may_touch else _WOOD
            parts += self._visuals(obstacle.solids, _RED if obstacle.speed else colour)
        return f'<model name="{name}"><static>true</static><link name="all">{parts}</link></model>'

    def rider(self, obstacle: Obstacle, link_pose: Array, contacts: str) -> str:
        """One that the arm takes up. Gazebo cannot add to a link, so it is a model of its own.

        It must be put at its link's pose before each step. It feels contacts, but is too light to
        push the arm.
        """
        number, name = self._enlist(obstacle)
        mask = self.masks.of_obstacle(self._passed_by(obstacle))
        parts = self._collisions(number, obstacle.solids, mask)
        parts += self._visuals(obstacle.solids, _BLUE)
        parts += _sensor(_sensed(number, obstacle.solids), contacts)
        parts += shapes.inertial(Link("", (), (), 0.0, np.zeros(3), np.zeros((3, 3))))
        return (
            f'<model name="{name}">{shapes.pose(link_pose)}<link name="all">{parts}</link></model>'
        )

    def owner(self, collision: str) -> str:
        """The link or the obstacle, from the name by which Gazebo reports a collision."""
        return self._owners[int(collision.rpartition("::")[2].partition("_")[0])]

    def link_name(self, link: str) -> str:
        """Unlike a URDF, SDF reserves some names, and a link cannot share one with a joint."""
        return f"{list(self._description.links).index(link)}_{plain(link)}"

    def joint_name(self, joint: Joint) -> str:
        if re.fullmatch(r"(?!(mount|world)$)[A-Za-z][\w.-]*", joint.name, re.ASCII):
            return joint.name
        return f"_{list(self._description.joints).index(joint.name)}_joint"

    def may_touch(self, obstacles: Iterable[Obstacle]) -> set[Pair]:
        """Every pair that may touch, with these obstacles about."""
        return {*self._apart, *(pair for obstacle in obstacles for pair in self._pairs(obstacle))}

    def _enlist(self, obstacle: Obstacle) -> tuple[int, str]:
        number = len(self._owners)
        self._owners.append(obstacle.name)
        self.models[obstacle.name] = f"{plain(obstacle.name)}_{number}"
        return number, self.models[obstacle.name]

    def _window(self) -> str:
        robot = self.stage.robot
        links = [self._description.root, *(joint.child for joint in robot.joints), robot.tool]
        places = np.array([self._poses[link][:3, 3] for link in links])
        return window(places[-1], float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum()))

    def _pairs(self, obstacle: Obstacle) -> list[Pair]:
        others, robot = self.stage.allowed_for(obstacle), self.stage.robot
        if obstacle.attached_to:  # What rides on one body keeps its distance.
            body = robot.body_of(obstacle.attached_to)
            others += [link for link in self._description.links if robot.body_of(link) == body]
        return [Pair((obstacle.name, other)) for other in others]

    def _passed_by(self, obstacle: Obstacle) -> frozenset[str]:
        pairs = self.may_touch([obstacle])
        return frozenset(part for part in self._parts if Pair((part, obstacle.name)) in pairs)

    def _link(self, link: Link, added: float, contacts: str) -> str:
        held = [obstacle for obstacle in self._held if obstacle.attached_to == link.name]
        drawable = all(solid.file is None or solid.file.is_file() for solid in link.visuals)
        parts = self._visuals((drawable and link.visuals) or link.collisions, _WHITE)
        parts += self._visuals(tuple(s for o in held for s in o.solids), _BLUE, "held")
        sensed = ""
        for owner, solids in [(link.name, link.collisions), *((o.name, o.solids) for o in held)]:
            if solids:
                number = self._parts.index(owner)
                parts += self._collisions(number, solids, self.masks.of_part[owner])
                sensed += _sensed(number, solids)
        if sensed:
            parts += _sensor(sensed, contacts)
        placed = shapes.pose(self._poses[link.name]) + shapes.inertial(link, added)
        return f'<link name="{self.link_name(link.name)}">{placed}{parts}</link>'

    def _joint(self, joint: Joint, axis: Axis | None) -> str:
        parent, child = self.link_name(joint.parent), self.link_name(joint.child)
        kind, parts = "fixed", f"<parent>{parent}</parent><child>{child}</child>"
        if axis is not None:
            kind = "revolute" if joint.turns else "prismatic"
            row, chain = self.joints.index(joint), self.stage.robot.limits
            ends = [-np.inf, np.inf]  # A finger that rested on its stop would jolt the wrist.
            if row < len(chain.lower):
                ends = [chain.lower[row], chain.upper[row]]
            lower, upper = np.clip(np.array(ends) - self.zero[row], -_NO_LIMIT, _NO_LIMIT)
            limit = f"<lower>{lower}</lower><upper>{upper}</upper><effort>{axis.effort}</effort>"
            parts += f"""<axis><xyz>{words(joint.axis)}</xyz>
              <limit>{limit}</limit><dynamics><damping>{axis.damping}</damping></dynamics>
            </axis>"""
        return f'<joint name="{self.joint_name(joint)}" type="{kind}">{parts}</joint>'

    def _collisions(self, owner: int, solids: tuple[Solid, ...], mask: int) -> str:
        return "".join(
            shapes.collision(f"{owner}_{i}", solid, mask, self.folder)
            for i, solid in enumerate(solids)
        )

    def _visuals(self, solids: tuple[Solid, ...], colour: str, name: str = "look") -> str:
        return "".join(
            shapes.visual(f"{name}{i}", solid, colour, self.folder)
            for i, solid in enumerate(solids)
        )


def _sensed(owner: int, solids: tuple[Solid, ...]) -> str:
    return "".join(f"<collision>{owner}_{i}</collision>" for i in range(len(solids)))


def _sensor(sensed: str, topic: str) -> str:
    contact = f"<contact>{sensed}<topic>{escape(topic)}</topic></contact>"
    return f'<sensor name="touch" type="contact">{contact}</sensor>'


def plain(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII).strip("_") or "unnamed"
