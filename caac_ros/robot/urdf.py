"""From a URDF's XML to a `Description`, with errors that name the link or the joint."""

import copy
import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, tostring

import numpy as np
from urdf_parser_py import urdf as parser
from urdf_parser_py.xml_reflection import core as reflection

from caac_ros.errors import ScenarioError
from caac_ros.geometry.poses import IDENTITY, from_rpy, pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.description import Description, Joint, Link
from caac_ros.robot.packages import resolve
from caac_ros.robot.xml_file import read_xml

MAX_LINKS = 500
_KINDS = ("revolute", "continuous", "prismatic", "fixed")
_UNREAD = ("material", "safety_controller", "calibration")
_LONGEST_OFFSET = 50.0
# What is read, where losing it to a slip of the keyboard would move or drop a shape.
_TAGS = {"link": ["collision"], "collision": ["origin"], "joint": ["origin", "axis", "mimic"]}
_KEYS = {"origin": ["xyz", "rpy"], "axis": ["xyz"], "mesh": ["scale"], "limit": ["lower", "upper"]}
Part = TypeVar("Part", Link, Joint)


def read_urdf(path: Path, arguments: dict[str, str] | None = None) -> Description:
    """From a URDF or a xacro file, to which `arguments` go."""
    return describe(read_xml(path, arguments), path.parent, str(path))


def describe(robot: Element, folder: Path, source: str) -> Description:
    """Relative paths start at `folder`, and `source` names the file in messages."""
    robot = copy.deepcopy(robot)
    try:
        if len(robot.findall("link")) > MAX_LINKS:
            raise ScenarioError(f"more than the limit of {MAX_LINKS} links")
        links = _by_name(robot.findall("link"), lambda element: _link(element, folder))
        root, joints = _tree(links, _by_name(robot.findall("joint"), _joint))
    except ScenarioError as error:
        raise ScenarioError(f"{source}: {error}") from None
    text = tostring(robot, encoding="unicode")
    return Description(robot.get("name", "robot"), root, links, joints, text, source)


def _by_name(elements: Iterable[Element], read: Callable[[Element], Part]) -> dict[str, Part]:
    parts: dict[str, Part] = {}
    for element in elements:
        name = element.get("name", "")
        try:
            if name in parts:
                raise ScenarioError("is there twice; keep one of the two")
            parts[name] = read(element)
        except ScenarioError as error:
            raise ScenarioError(f"{element.tag} '{name}': {error}") from None
    return parts


def _parse(kind: Any, element: Element) -> Any:
    element = copy.deepcopy(element)
    for parent in list(element.iter()):
        _check_spelling([child.tag for child in parent], _TAGS.get(parent.tag, []), "<{}>")
        _check_spelling(parent.attrib, _KEYS.get(parent.tag, []), "'{}'")
        parent[:] = [child for child in parent if child.tag not in _UNREAD]
    usual, reflection.on_error = reflection.on_error, lambda unknown_tag: None
    try:
        return kind.from_xml_string(tostring(element))
    except Exception as error:  # The parser raises bare exceptions, and asserts.
        cause = str(getattr(error, "e", error)).strip().splitlines()
        where = str(getattr(error, "path", "")).rpartition("]/")[2]
        raise ScenarioError(
            f"{where}: {cause[-1] if cause else 'not valid'}".lstrip(": ")
        ) from None
    finally:
        reflection.on_error = usual


def _check_spelling(words: Iterable[str], valid: list[str], form: str) -> None:
    """Unknown names are extensions, and are passed over, unless they are nearly known ones."""
    for word in words:
        close = difflib.get_close_matches(
            word.lower(), valid, n=1, cutoff=0.65 if len(word) < 4 else 0.8
        )
        if close and word not in valid:
            raise ScenarioError(
                f"{form.format(word)} is unknown; did you mean {form.format(close[0])}?"
            )


def _link(element: Element, folder: Path) -> Link:
    if any(len(geometry) != 1 for geometry in element.findall("collision/geometry")):
        raise ScenarioError("a <geometry> holds one shape; give each a <collision> of its own")
    for use in ("collision", "visual"):
        for mesh in element.findall(f"{use}/geometry/mesh"):
            try:
                mesh.set("filename", f"file://{resolve(mesh.get('filename', ''), folder)}")
            except ScenarioError as error:
                if use == "collision":  # A missing visual is only missed by whoever draws it.
                    raise ScenarioError(f"mesh {error}") from None
    link = _parse(parser.Link, element)
    mass, frame, inertia = 0.0, IDENTITY, np.zeros((3, 3))
    if link.inertial is not None:
        mass, frame = float(link.inertial.mass), _pose(link.inertial.origin)
        if link.inertial.inertia is not None:
            inertia = frame[:3, :3] @ np.array(link.inertial.inertia.to_matrix()) @ frame[:3, :3].T
    collisions, visuals = (tuple(map(_solid, use)) for use in (link.collisions, link.visuals))
    for solid in collisions:
        sizes = np.abs(solid.size) if solid.file else solid.size
        if not (np.isfinite(sizes).all() and (sizes > 0 if solid.file else sizes >= 0).all()):
            raise ScenarioError(f"a {solid.kind} cannot have the size {solid.size.tolist()}")
    return Link(link.name, collisions, visuals, mass, frame[:3, 3], inertia)


def _solid(shape: Any) -> Solid:
    geometry, pose = shape.geometry, _pose(shape.origin)
    if isinstance(geometry, parser.Box):
        return Solid("box", np.array(geometry.size), pose)
    if isinstance(geometry, parser.Sphere):
        return Solid("sphere", np.array([geometry.radius]), pose)
    if isinstance(geometry, parser.Cylinder):
        return Solid("cylinder", np.array([geometry.radius, geometry.length]), pose)
    file = Path(geometry.filename.removeprefix("file://"))
    return Solid("mesh", np.array(geometry.scale or [1.0] * 3), pose, file)


def _pose(origin: Any) -> Array:
    if origin is None:
        return IDENTITY
    position, angles = origin.xyz or [0.0] * 3, origin.rpy or [0.0] * 3
    if not np.isfinite([position, angles]).all():
        raise ScenarioError("an origin must be finite")
    if np.abs(position).max() > _LONGEST_OFFSET:
        raise ScenarioError(f"xyz is {position}; give metres, not millimetres")
    if np.abs(angles).max() > 4 * math.pi:
        raise ScenarioError(f"rpy is {angles}; give radians, not degrees")
    return pose_from(position, from_rpy(*angles))


def _joint(element: Element) -> Joint:
    if element.get("type") not in _KINDS:
        raise ScenarioError(f"the type '{element.get('type')}' is none of {', '.join(_KINDS)}")
    read = _parse(parser.Joint, element)
    axis = np.array(read.axis or [1.0, 0.0, 0.0])
    joint = Joint(read.name, read.type, read.parent, read.child, _pose(read.origin), axis)
    if not joint.moves:
        return joint
    if not 0 < np.linalg.norm(axis) < math.inf:
        raise ScenarioError("the axis has no direction")
    joint = replace(joint, axis=axis / np.linalg.norm(axis), **_limits(joint, read.limit))
    if read.mimic is not None:
        multiplier = 1.0 if read.mimic.multiplier is None else read.mimic.multiplier
        offset = read.mimic.offset or 0.0
        if not math.isfinite(multiplier + offset):
            raise ScenarioError("a mimic's multiplier and offset must be finite")
        joint = replace(joint, leader=read.mimic.joint, multiplier=multiplier, offset=offset)
    if (dynamics := element.find("dynamics")) is not None:
        try:
            ratio, motor = (float(dynamics.get(key, 0)) for key in ("gear_ratio", "motor_inertia"))
        except ValueError:
            raise ScenarioError("dynamics: gear_ratio and motor_inertia must be numbers") from None
        damping, friction = read.dynamics.damping or 0.0, read.dynamics.friction or 0.0
        joint = replace(joint, damping=damping, friction=friction, armature=motor * ratio**2)
    return joint


def _limits(joint: Joint, limit: Any) -> dict[str, Any]:
    lower, upper = -math.inf, math.inf
    if joint.kind != "continuous":
        if limit is None:
            raise ScenarioError(f"a {joint.kind} joint needs a <limit>")
        lower, upper = float(limit.lower), float(limit.upper)
        if not lower <= upper or not (joint.turns or math.isfinite(upper - lower)):
            raise ScenarioError(f"the limits {lower:g} and {upper:g} are no range")
    # Exporters write zero for a velocity or an effort that nobody gave.
    velocity, effort = (abs(getattr(limit, name, 0)) or math.inf for name in ("velocity", "effort"))
    if math.isnan(velocity + effort):
        raise ScenarioError("a limit's velocity and effort must be a number each")
    return {"lower": lower, "upper": upper, "velocity": velocity, "effort": effort}


def _tree(links: dict[str, Link], joints: dict[str, Joint]) -> tuple[str, dict[str, Joint]]:
    """The root, and the joints with parents first."""
    children = [joint.child for joint in joints.values()]
    for joint in joints.values():
        for link in (joint.parent, joint.child):
            if link not in links:
                raise ScenarioError(f"joint '{joint.name}': there is no link '{link}'")
        if children.count(joint.child) > 1:
            raise ScenarioError(f"link '{joint.child}' has two parents; a loop is not supported")
        _check_leaders(joint, joints)
    reached = [name for name in links if name not in children]
    if len(reached) != 1:
        raise ScenarioError(f"expected one root link, not {', '.join(reached) or 'none'}")
    ordered: dict[str, Joint] = {}
    for link in reached:
        below = {name: joint for name, joint in joints.items() if joint.parent == link}
        reached += [joint.child for joint in below.values()]
        ordered |= below
    if len(ordered) < len(joints):
        raise ScenarioError(f"joint '{min(joints.keys() - ordered.keys())}' is in a loop")
    return reached[0], ordered


def _check_leaders(joint: Joint, joints: dict[str, Joint]) -> None:
    follower = joint
    for _ in joints:
        if not follower.leader:
            return
        if follower.leader not in joints:
            raise ScenarioError(f"joint '{follower.name}' mimics '{follower.leader}', no joint")
        follower = joints[follower.leader]
    raise ScenarioError(f"joint '{joint.name}' mimics itself")
