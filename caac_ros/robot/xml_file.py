"""URDF and SRDF files as XML, after xacro where they need it."""

import re
from pathlib import Path
from xml.etree import ElementTree

from caac_ros.errors import ScenarioError, require
from caac_ros.files import decode_text
from caac_ros.robot.packages import find_package

MAX_XML_BYTES = 10_000_000
_XACRO = re.compile(r"<xacro:|\$\{|\$\((find|arg)\s")


def read_xml(path: Path, arguments: dict[str, str] | None = None) -> ElementTree.Element:
    """The `<robot>` element. `arguments` go to xacro."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_XML_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read ({error.strerror})") from None
    text = decode_text(data)
    robot = parse_xml(text, str(path))
    if path.suffix.lower() == ".xacro" or _needs_xacro(robot):
        return parse_xml(_expand(text, path, arguments or {}), str(path))
    return robot


def parse_xml(text: str, source: str) -> ElementTree.Element:
    if len(text) > MAX_XML_BYTES:
        raise ScenarioError(f"{source}: larger than the limit of {MAX_XML_BYTES:,} bytes")
    if "<!ENTITY" in text:
        raise ScenarioError(f"{source}: XML entities are not read; write their values out")
    try:
        robot = ElementTree.fromstring(_tidy(text))
    except ElementTree.ParseError as error:
        raise ScenarioError(f"{source}: not well-formed XML ({error})") from None
    if robot.tag != "robot":
        raise ScenarioError(f"{source}: expected a <robot> element, not <{robot.tag}>")
    return robot


def _tidy(text: str) -> str:
    """Without the declaration, whose encoding may be untrue, and with what editors add undone."""
    text = re.sub(r"<\?xml\s[^>]*>", "", text, count=1)
    return text.translate({0x2212: "-", 0xA0: " ", 0x1A: None})


def _needs_xacro(robot: ElementTree.Element) -> bool:
    """Plain files often keep stray macros in the parts that only Gazebo reads."""
    values = (
        value
        for part in (*robot.findall("link"), *robot.findall("joint"))
        for element in part.iter()
        for value in element.attrib.values()
    )
    return any("xacro" in e.tag for e in robot.iter()) or any(map(_XACRO.search, values))


def _expand(text: str, path: Path, arguments: dict[str, str]) -> str:
    xacro = require("xacro", "xacro")
    substitutions = require("xacro.substitution_args", "xacro")

    def find(package: str) -> str:
        return str(find_package(package, path.parent))

    usual = substitutions._eval_find  # It finds packages through ament alone.
    vars(substitutions)["_eval_find"] = substitutions._eval_dict["find"] = find
    try:
        xacro.init_stacks(str(path))
        document = xacro.parse(_tidy(text).strip())
        xacro.process_doc(document, mappings=dict(arguments))
        return str(document.toxml())
    except Exception as error:  # A macro can raise anything.
        raise ScenarioError(f"{path}: xacro: {' '.join(str(error).split())}") from None
    finally:
        vars(substitutions)["_eval_find"] = substitutions._eval_dict["find"] = usual
