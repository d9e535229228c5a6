"""Shared control through a minimal-intervention safety filter. Importable without ROS."""

from typing import TYPE_CHECKING, Any

from caac_ros.errors import CaacError
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, load_scenario
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.safe_sets import load_safe_sets

if TYPE_CHECKING:
    from caac_ros.filter.arm.arm_filter import ArmFilter

__all__ = [
    "ArmFilter",
    "CaacError",
    "Polytope",
    "Problem",
    "SafetyFilter",
    "compute_safe_sets",
    "load_safe_sets",
    "load_scenario",
]


def __getattr__(name: str) -> Any:
    if name != "ArmFilter":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from caac_ros.filter.arm.arm_filter import ArmFilter  # Numba is slow to import.

    return ArmFilter
