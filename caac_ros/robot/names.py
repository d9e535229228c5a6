"""The names of a Franka's joints."""

from caac_ros.errors import CaacError


def joint_names(robot_type: str) -> list[str]:
    return [f"{robot_type}_joint{number}" for number in range(1, 8)]


def find_joints(names: list[str], robot_type: str) -> list[int]:
    """Where the seven joints are among `names`, which may carry a prefix and come in any order."""
    found = [[i for i, n in enumerate(names) if n.endswith(j)] for j in joint_names(robot_type)]
    if any(len(indices) != 1 for indices in found):
        raise CaacError(
            f"the joint states do not name {robot_type}_joint1 to 7 once each; check robot_type"
        )
    return [indices[0] for indices in found]
