"""The pairs of links that an SRDF allows to touch."""

from pathlib import Path

from caac_ros.errors import ScenarioError
from caac_ros.robot.description import Description, Pair
from caac_ros.robot.xml_file import read_xml


def read_srdf(
    path: Path, description: Description, arguments: dict[str, str] | None = None
) -> set[Pair]:
    """Pairs with a link that the URDF lacks are dropped: one SRDF often serves several hands."""
    robot, links = read_xml(path, arguments), description.links.keys()

    def pairs(tag: str) -> set[Pair]:
        return {Pair((e.get("link1", ""), e.get("link2", ""))) for e in robot.findall(tag)}

    if robot.find("link") is not None:
        raise ScenarioError(f"{path}: this is a URDF, not an SRDF")
    free = [element.get("link", "") for element in robot.findall("disable_default_collisions")]
    listed = pairs("disable_collisions") | {Pair((link, other)) for link in free for other in links}
    known = {pair for pair in listed if pair <= links and len(pair) == 2}
    if listed and not known:
        raise ScenarioError(f"{path}: names no pair of links of {description.source}")
    return known - pairs("enable_collisions")
