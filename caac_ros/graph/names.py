"""Names that are given as parameters or launch arguments, and are not ours."""

import difflib
from collections.abc import Collection, Iterable

from caac_ros.errors import CaacError
from caac_ros.graph.parameters import PARAMETERS

# What rclpy and launch set by themselves.
_OF_ROS = (
    "use_sim_time",
    "start_type_description_service",
    "qos_overrides.",
    "ros_namespace",
    "ros_remaps",
    "global_params",
    "launch-prefix",
    "emulate_tty",
)


def refuse_near_misses(given: Iterable[str], kind: str) -> None:
    """A slip in one of our names would leave its default in force: other walls, or no arming."""
    for name in sorted(given):
        if name not in PARAMETERS and not name.startswith(_OF_ROS) and (meant := _meant(name)):
            raise CaacError(f"{name}: unknown {kind}; did you mean '{meant}'?")


def ignored(given: Iterable[str], used: Collection[str], kind: str) -> list[str]:
    """A warning for each name that has no effect. It may be meant for another program."""
    return [
        f"{name}: {'not used here' if name in PARAMETERS else f'unknown {kind}'}, and ignored"
        for name in sorted(given)
        if name not in used and not name.startswith(_OF_ROS)
    ]


def _meant(name: str) -> str:
    plain = name.lower().replace("-", "_").strip("_")
    close = difflib.get_close_matches(plain, PARAMETERS, n=1, cutoff=0.8)
    # In a short name, two swapped letters or one wrong one leave too little for that measure.
    close += [
        ours
        for ours in PARAMETERS
        if sorted(ours) == sorted(plain)
        or (len(ours) == len(plain) and sum(a != b for a, b in zip(ours, plain, strict=True)) == 1)
    ]
    return close[0] if close else ""
