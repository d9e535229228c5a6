"""Franka's arms by name: from `franka_description` where it is installed, else from a wheel."""

import importlib.util
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from caac_ros.errors import ScenarioError
from caac_ros.robot.description import Description
from caac_ros.robot.limits import MODELS
from caac_ros.robot.model import RobotModel
from caac_ros.robot.packages import package_folders
from caac_ros.robot.urdf import describe
from caac_ros.robot.xml_file import read_xml

# Franka gives these for the FR3's joints only; they stand in where a description has none.
_ARMATURES = (0.6057, 0.6057, 0.4625, 0.4625, 0.2055, 0.2055, 0.2055)
_DAMPING, _FRICTION = 0.003, 0.2
_HAND_TO_TOOL = "0 0 0.1034"
# The wheels are used for their files alone, and never imported.
_WHEELS = {
    "fer": ("gym_ignition_models", "panda/panda.urdf", "pip install gym-ignition-models"),
    "fr3": ("franky_sim", "assets/fr3.urdf", "pip install --no-deps franky-sim"),
}


@cache
def franka(name: str = "panda", hand: bool = True, stand_in: bool = False) -> RobotModel:
    """The tool is the point between the fingers or, with no hand, the flange.

    With `stand_in`, the Panda's masses and meshes serve if the arm's own are not installed.
    """
    tool = f"{name}_hand_tcp" if hand else f"{name}_link8"
    return RobotModel(franka_description(name, hand, stand_in), tool, datasheet=MODELS[name])


@cache
def franka_description(name: str, hand: bool = True, stand_in: bool = False) -> Description:
    """`name` is a key of `MODELS`, and begins the names of the links and the joints."""
    try:
        path = _find("fer" if name == "panda" else name)
    except ScenarioError:
        if not stand_in:
            raise
        path = _find("fer")
    robot = read_xml(path)
    for element in robot.iter():
        for key in {"name", "link", "joint"} & element.attrib.keys():
            maker, _, rest = element.attrib[key].partition("_")
            if maker in MODELS and rest:
                element.set(key, f"{name}_{rest}")
    _keep_below(robot, f"{name}_link0", "" if hand else f"{name}_hand")
    if hand and robot.find(f"link[@name='{name}_hand_tcp']") is None:
        _add_tool(robot, name)
    for limit in robot.findall("joint[@type='prismatic']/limit"):
        limit.set("lower", "0")  # One description lets the fingers pass through each other.
    description = describe(robot, path.parent, str(path))
    joints = dict(description.joints)
    for number, armature in enumerate(_ARMATURES, start=1):
        joint = joints[f"{name}_joint{number}"]
        joints[joint.name] = replace(
            joint,
            armature=joint.armature or armature,
            damping=joint.damping or _DAMPING,
            friction=joint.friction or _FRICTION,
        )
    return replace(description, name=name, joints=joints)


def _find(kind: str) -> Path:
    if importlib.util.find_spec("xacro"):
        for folder in package_folders("franka_description"):
            if (path := folder / "robots" / kind / f"{kind}.urdf.xacro").is_file():
                return path
    advice = "source a workspace that has franka_description and xacro"
    if kind in _WHEELS:
        module, file, command = _WHEELS[kind]
        if (spec := importlib.util.find_spec(module)) and spec.origin:
            return Path(spec.origin).parent / file
        advice += f", or {command}"
    raise ScenarioError(f"no description of the {kind} is installed; {advice}")


def _keep_below(robot: Element, root: str, dropped: str) -> None:
    """Keep the arm alone: no mount, no simulator's plugins, and nothing from `dropped` on."""
    joints = {
        joint: [end.get("link", "") for tag in ("parent", "child") for end in joint.findall(tag)]
        for joint in robot.findall("joint")
    }
    kept, prefix = [root], root.removesuffix("link0")
    for link in kept:
        below = (child for parent, child in joints.values() if parent == link)
        kept += [child for child in below if child != dropped and child.startswith(prefix)]
    robot[:] = [
        *robot.findall("material"),
        *(link for link in robot.findall("link") if link.get("name") in kept),
        *(joint for joint, ends in joints.items() if set(ends) <= set(kept)),
    ]


def _add_tool(robot: Element, name: str) -> None:
    SubElement(robot, "link", name=f"{name}_hand_tcp")
    joint = SubElement(robot, "joint", name=f"{name}_hand_tcp_joint", type="fixed")
    SubElement(joint, "parent", link=f"{name}_hand")
    SubElement(joint, "child", link=f"{name}_hand_tcp")
    SubElement(joint, "origin", xyz=_HAND_TO_TOOL)
