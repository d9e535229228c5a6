"""What RViz needs to draw an arm: a URDF that hangs from the markers' frame, and every joint."""

from collections.abc import Sequence
from xml.etree.ElementTree import SubElement, fromstring, tostring

from caac_ros.robot.description import Description
from caac_ros.robot.model import RobotModel


def urdf_in_frame(description: Description, frame: str) -> str:
    """With a root link named `frame`, unless it has a link of that name."""
    robot = fromstring(description.urdf)
    if frame not in description.links:
        SubElement(robot, "link", name=frame)
        mount = SubElement(robot, "joint", name=f"{frame}_to_{description.root}", type="fixed")
        SubElement(mount, "parent", link=frame)
        SubElement(mount, "child", link=description.root)
    return tostring(robot, encoding="unicode")


class Posture:
    """The latest position of each joint. A link whose joint had none would get no transform."""

    def __init__(self, robot: RobotModel) -> None:
        self._robot, self._heard = robot, dict[str, float]()

    def hear(self, names: Sequence[str], positions: Sequence[float]) -> None:
        known = self._robot.description.joints
        pairs = zip(names, positions, strict=False)
        self._heard |= {name: float(q) for name, q in pairs if name in known and abs(q) < 1e6}

    def positions(self) -> dict[str, float]:
        """Of all that move, fingers too; nothing until the arm's own have been heard."""
        if not self._heard.keys() >= set(self._robot.joint_names):
            return {}
        description, given = self._robot.description, self._robot.locked | self._heard
        moving = (joint for joint in description.joints.values() if joint.moves)
        return {joint.name: description.position_of(joint, given) for joint in moving}
