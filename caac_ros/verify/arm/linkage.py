"""Forward kinematics straight from the URDF's text, so that a fault in `robot/` cannot hide."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from scipy.spatial.transform import Rotation

from caac_ros.polytope import Array

Setting = tuple[tuple[str, float], ...]  # the positions of some joints that the arm does not drive


def numbers(parent: Element, tag: str, key: str, default: str) -> Array:
    element = parent.find(tag)
    return np.array((default if element is None else element.get(key, default)).split(), float)


def origin_of(element: Element) -> Array:
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler(
        "xyz", numbers(element, "origin", "rpy", "0 0 0")
    ).as_matrix()
    pose[:3, 3] = numbers(element, "origin", "xyz", "0 0 0")
    return pose


@dataclass(frozen=True, eq=False)
class Hinge:
    """A joint of any kind, at `ratio` times the position of the joint `source`, plus `shift`."""

    kind: str
    parent: str
    origin: Array
    axis: Array
    source: str
    ratio: float
    shift: float

    def poses(self, source: Array) -> Array:
        motion = np.tile(np.eye(4), (len(source), 1, 1))
        along = np.outer(self.ratio * source + self.shift, self.axis)
        if self.kind == "prismatic":
            motion[:, :3, 3] = along
        elif self.kind != "fixed":
            motion[:, :3, :3] = Rotation.from_rotvec(along).as_matrix()
        return np.asarray(self.origin @ motion)


class Linkage:
    """`driven` names the columns of `q`. Joints that are neither those nor `locked` are loose."""

    def __init__(self, urdf: str, driven: Sequence[str], locked: Mapping[str, float]) -> None:
        robot = fromstring(urdf)
        self.driven, self._locked = list(driven), dict(locked)
        self.links = {link.attrib["name"]: link for link in robot.findall("link")}
        self._joints = {joint.attrib["name"]: joint for joint in robot.findall("joint")}
        self._above = {
            joint.findall("child")[0].attrib["link"]: self._hinge(name)
            for name, joint in self._joints.items()
        }

    def range_of(self, name: str) -> tuple[float, float]:
        if (joint := self._joints[name]).get("type") == "continuous":
            return -np.inf, np.inf
        return numbers(joint, "limit", "lower", "0")[0], numbers(joint, "limit", "upper", "0")[0]

    def path_to(self, link: str) -> list[Hinge]:
        hinge = self._above.get(link)
        return [*self.path_to(hinge.parent), hinge] if hinge else []

    def movers(self, link: str) -> frozenset[Hinge]:
        """The joints by which `q` moves the link."""
        return frozenset(hinge for hinge in self.path_to(link) if hinge.source in self.driven)

    def settings(self, link: str) -> Iterator[Setting]:
        """The link's loose joints, such as a finger's, at the ends and middle of their range."""
        sources = dict.fromkeys(hinge.source for hinge in self.path_to(link))
        loose = [name for name in sources if name and name not in (*self.driven, *self._locked)]
        stops = [
            np.linspace(low, high, 3) if np.isfinite(low) else np.arange(4) * np.pi / 2
            for low, high in map(self.range_of, loose)
        ]
        for positions in itertools.product(*stops):
            yield tuple(zip(loose, positions, strict=True))

    def poses(
        self, link: str, setting: Setting, q: Array, known: dict[tuple[str, Setting], Array]
    ) -> Array:
        """`(len(q), 4, 4)`, in the root's frame. `known` keeps what was found for the same `q`."""
        if link not in self._above:
            return np.broadcast_to(np.eye(4), (len(q), 4, 4))
        if (link, setting) not in known:
            hinge = self._above[link]
            if hinge.source in self.driven:
                source = q[:, self.driven.index(hinge.source)]
            else:
                source = np.array([{**self._locked, **dict(setting)}.get(hinge.source, 0.0)])
            used = {above.source for above in self.path_to(hinge.parent)}
            higher = tuple(entry for entry in setting if entry[0] in used)
            known[link, setting] = self.poses(hinge.parent, higher, q, known) @ hinge.poses(source)
        return known[link, setting]

    def length(self, hinge: Hinge) -> float:
        """The farthest that the joint's child can be from its parent."""
        slide = 0.0
        if hinge.kind == "prismatic":
            ends = np.clip(self.range_of(hinge.source), -1e3, 1e3)
            slide = np.abs(hinge.ratio * ends + hinge.shift).max()
        return float(np.linalg.norm(hinge.origin[:3, 3]) + slide)

    def _hinge(self, name: str) -> Hinge:
        joint = self._joints[name]
        kind, axis = joint.attrib["type"], numbers(joint, "axis", "xyz", "1 0 0")
        source, ratio, shift = "" if kind == "fixed" else name, 1.0, 0.0
        while source and source not in self._locked:
            if (mimic := self._joints[source].find("mimic")) is None:
                break
            shift += ratio * float(mimic.get("offset", 0))
            source, ratio = mimic.attrib["joint"], ratio * float(mimic.get("multiplier", 1))
        parent, unit = joint.findall("parent")[0].attrib["link"], np.linalg.norm(axis) or 1.0
        return Hinge(kind, parent, origin_of(joint), axis / unit, source, ratio, shift)
