"""From `moveit_msgs/PlanningScene` messages, as dicts and lists, to obstacles."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from caac_ros.geometry.poses import IDENTITY, inverse, moved
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.scenario.arm.moveit import shapes, values
from caac_ros.scenario.arm.moveit.frames import Frames
from caac_ros.scenario.arm.moveit.matrix import Matrix
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.scenario.arm.scenario import MAX_OBSTACLES
from caac_ros.scenario.field import Field, suggestion

_SCENE_KEYS = (
    *("name", "robot_state", "robot_model_name", "fixed_frame_transforms", "world", "is_diff"),
    *("allowed_collision_matrix", "link_padding", "link_scale", "object_colors"),
)
_STATE_KEYS = ("joint_state", "multi_dof_joint_state", "attached_collision_objects", "is_diff")
_OBJECT_KEYS = (
    *("header", "pose", "type", "operation", "subframe_names", "subframe_poses"),
    *shapes.LISTS,
    *shapes.LISTS.values(),
)
_OPERATIONS = ("add", "remove", "append", "move")
_PLANE_SIGN = (
    "the plane is read as ax + by + cz + d = 0, as its message says, but MoveIt's own checks give "
    "d the other sign; to be sure, set d to 0 and place the plane by its pose"
)


@dataclass(frozen=True)
class _Thing:
    """`solids` and `subframes` are in its own frame, which is at `pose` on `link` or the root."""

    pose: Array
    solids: tuple[Solid, ...]
    subframes: dict[str, Array]
    link: str = ""
    touch_links: tuple[str, ...] = ()


class PlanningScene:
    """Empty at first. The arm stands at `joints` unless a message places it.

    Mesh files are looked for from `folder`.
    """

    def __init__(self, robot: RobotModel, joints: Array, folder: Path = Path()) -> None:
        self._robot, self._joints, self._folder = robot, joints, folder
        self._frames = Frames(robot, joints)
        self._things: dict[str, _Thing] = {}
        self._matrix = Matrix(Field(None, ""))
        self._margins: dict[tuple[str, str], float] = {}
        self._doubts: dict[str, None] = {}

    def after(self, message: Field) -> PlanningScene:
        """The scene once a whole scene or a difference is applied. This one stays as it is."""
        scene = PlanningScene(self._robot, self._joints, self._folder)
        if values.truth(message.expect(optional=_SCENE_KEYS)["is_diff"]):
            vars(scene).update({name: copy.copy(value) for name, value in vars(self).items()})
        scene._apply(message)
        return scene

    @property
    def obstacles(self) -> list[Obstacle]:
        return [
            Obstacle(
                name,
                tuple(solid.placed(thing.pose) for solid in thing.solids),
                may_touch=thing.touch_links,
                attached_to=thing.link,
            )
            for name, thing in self._things.items()
        ]

    @property
    def may_touch(self) -> set[Pair]:
        return self._matrix.allowed({*self._robot.description.links, *self._things})

    @property
    def padding(self) -> float:
        """The most that padding and scale add to any link, in metres."""
        added = [
            sum(self._margins.get((kind, link), 0.0) for kind in ("padding", "scale"))
            for _, link in self._margins
        ]
        return max(added, default=0.0)

    @property
    def warnings(self) -> list[str]:
        links, allowed = self._robot.description.links, self.may_touch
        guarded = [n for n, link in links.items() if link.collisions and self._robot.body_of(n)]
        found = [*self._doubts]
        if self._matrix.names and not links.keys() & self._matrix.names:
            found.append("allowed_collision_matrix names no link of this robot")
        for name in self._things:
            if all(Pair((name, link)) in allowed for link in guarded):
                found.append(f"allowed_collision_matrix lets the whole arm touch {name}")
        return found

    def _apply(self, message: Field) -> None:
        state, world = message["robot_state"], message["world"]
        for field, keys in ((state, _STATE_KEYS), (world, ("collision_objects", "octomap"))):
            if field.given:
                field.expect(optional=keys)
        if values.part(world, "octomap", "octomap", "data").value:
            world["octomap"].fail("an octomap cannot be guarded; replace it with shapes or a mesh")
        if world["octomap"].given:
            world["octomap"].expect(optional=["header", "origin", "octomap"])
        self._frames.read(message)
        self._matrix = Matrix(message["allowed_collision_matrix"]) or self._matrix
        self._read_margins(message)
        held = values.entries(state["attached_collision_objects"], "objects", MAX_OBSTACLES)
        placed = held or values.part(state, "joint_state", "name").value
        if placed and not values.truth(state["is_diff"]):  # A whole state lists all that is held.
            self._things = {name: thing for name, thing in self._things.items() if not thing.link}
        added: set[str] = set()
        for body in values.entries(world["collision_objects"], "objects", MAX_OBSTACLES):
            name, operation = _heading(body)
            if operation == "add" and name in added:
                body["id"].fail(f"'{name}' is there twice, and one would be lost; rename it")
            added = added | {name} if operation == "add" else added - {name}
            self._change(body, name, operation)
        for entry in held:
            self._hold(entry)

    def _change(self, body: Field, name: str, operation: str) -> None:
        old = self._things.get(name)
        if operation == "remove":  # With no name, all that is not held.
            things = self._things.items()
            self._things = {n: t for n, t in things if t.link or name not in (n, "")}
        elif operation != "move":
            self._things[name] = self._thing(body, old if operation == "append" else None)
        elif old is None or old.link:
            body["id"].fail(f"'{name}' cannot be moved: there is no such object in the world")
        elif any(body[key].value for key in shapes.LISTS.values()):
            body.fail("a move takes the object's pose alone; to move its shapes, add it again")
        else:
            self._things[name] = replace(old, pose=self._frame(body) @ values.pose(body["pose"]))

    def _hold(self, entry: Field) -> None:
        entry.expect(["object"], ["link_name", "touch_links", "detach_posture", "weight"])
        body, link, links = entry["object"], entry["link_name"].text(""), self._frames.links
        name, operation = _heading(body)
        if operation == "remove":  # It stays in the world, where it is.
            for key, thing in self._things.items():
                if thing.link and (key == name if name else link in (thing.link, "")):
                    self._things[key] = _Thing(self._pose(thing), thing.solids, thing.subframes)
            return
        if link not in links:
            entry["link_name"].fail(f"'{link}' is no link; {suggestion(link, links)}")
        if operation == "move" or body["planes"].value:
            body.fail("a held object cannot be moved, and cannot be a plane")
        old = self._things.get(name)
        if old and not any(body[key].value for key in shapes.LISTS):
            thing = replace(old, pose=self._pose(old))
        else:
            thing = self._thing(body, old if operation == "append" else None)
        named = [link, *values.names(entry["touch_links"]), *thing.touch_links]
        self._things[name] = replace(
            thing,
            pose=inverse(links[link]) @ thing.pose,
            link=link,
            touch_links=tuple(other for other in dict.fromkeys(named) if other in links),
        )

    def _thing(self, body: Field, grown: _Thing | None) -> _Thing:
        """In the root's frame. Its shapes are added to those of `grown`, if there is one."""
        if not (listed := list(shapes.listed_shapes(body))):
            body.fail(f"'{body['id'].text('')}' has no primitives, meshes or planes")
        own = values.pose(body["pose"])
        pose, solids = self._frame(body) @ own, []
        if len(listed) == 1 and np.array_equal(own, IDENTITY):  # MoveIt takes its pose instead.
            pose, listed = pose @ listed[0][2], [(*listed[0][:2], IDENTITY)]
        for key, field, at in listed:
            if key == "planes":
                tool = self._robot.tool_pose(self._joints)[:3, 3]
                solid = shapes.plane(field, moved(inverse(pose @ at), tool))
                if field["coef"].vector()[3]:
                    self._doubts[f"{body['id'].text('')}: {_PLANE_SIGN}"] = None
            elif key == "meshes":
                solid = shapes.mesh(field, self._folder)
            else:
                solid = shapes.primitive(field)
            solids.append(solid.placed(at))
        if grown:
            old = self._pose(grown)
            more = (solid.placed(inverse(old) @ pose) for solid in solids)
            return replace(grown, pose=old, solids=(*grown.solids, *more), link="")
        poses = map(values.pose, values.entries(body["subframe_poses"], "poses"))
        subframes = dict(zip(values.names(body["subframe_names"]), poses, strict=False))
        return _Thing(pose, tuple(solids), subframes)

    def _pose(self, thing: _Thing) -> Array:
        return self._frames.links[thing.link] @ thing.pose if thing.link else thing.pose

    def _frame(self, body: Field) -> Array:
        name, frames = values.frame_of(body), self._frames
        if name in frames.links:
            return frames.links[name]
        owner, _, subframe = name.rpartition("/")
        if name in self._things:
            return self._pose(self._things[name])
        if (thing := self._things.get(owner)) and subframe in thing.subframes:
            return np.asarray(self._pose(thing) @ thing.subframes[subframe])
        if name not in (fixed := frames.fixed):
            known = [*filter(None, fixed), *frames.links]
            body["header"]["frame_id"].fail(
                f"the frame '{name}' is unknown; {suggestion(name, known)}"
            )
        if name and frames.assumed:
            root = self._robot.description.root
            self._doubts[f"nothing places the frame '{frames.planning}'; it is taken as {root}"] = (
                None
            )
        return fixed[name]

    def _read_margins(self, message: Field) -> None:
        for kind in ("padding", "scale"):
            for entry in values.entries(message[f"link_{kind}"], "links"):
                name = entry.expect(["link_name", kind])["link_name"].text("")
                margin = entry[kind].non_negative()
                if kind == "scale":  # A mesh grows about its middle, by less than this.
                    link = self._robot.description.links.get(name)
                    solids = link.collisions if link and margin > 1 else ()
                    spans = (np.linalg.norm(np.ptp(s.own_mesh().vertices, axis=0)) for s in solids)
                    margin = (margin - 1) * float(max(spans, default=0.0))
                self._margins[kind, name] = margin


def _heading(body: Field) -> tuple[str, str]:
    """A `CollisionObject`'s name and operation."""
    name = body.expect(optional=["id", *_OBJECT_KEYS])["id"].text("")
    operation = values.constant(body["operation"], _OPERATIONS, first=0)
    if not name and operation != "remove":
        body["id"].fail("missing; add it")
    return name, operation
