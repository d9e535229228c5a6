"""The names of a Franka's joints and of its base."""

from collections.abc import Sequence

from caac_ros.errors import CaacError
from caac_ros.robot.limits import MODELS

# Franka's drivers give the arm's base one of these names, or none.
BASE_FRAMES = ("base", "fr3_link0", "panda_link0", "fer_link0", "fr3v2_link0", "fp3_link0", "")


def joint_names(robot_type: str) -> list[str]:
    return [f"{robot_type}_joint{number}" for number in range(1, 8)]


def franka_type(joints: Sequence[str]) -> str:
    """The key of `MODELS` that these joints are named after; nothing for another maker's arm."""
    return next((kind for kind in MODELS if set(joints) <= set(joint_names(kind))), "")


def find_joints(names: list[str], wanted: str | Sequence[str]) -> list[int]:
    """Where the `wanted` joints, or a robot type's, are among `names`, which may carry a prefix."""
    joints = joint_names(wanted) if isinstance(wanted, str) else wanted
    found = [
        [i for i, n in enumerate(names) if n == j or (j not in names and n.endswith(j))]
        for j in joints
    ]
    if any(len(indices) != 1 for indices in found):
        raise CaacError(
            f"the joint states do not name {joints[0]} to {joints[-1]} once each; check robot_type"
        )
    return [indices[0] for indices in found]
