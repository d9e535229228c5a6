"""Shared control through a minimal-intervention safety filter. Importable without ROS."""

from caac_ros.errors import CaacError
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, load_scenario
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.safe_sets import load_safe_sets

__all__ = [
    "CaacError",
    "Polytope",
    "Problem",
    "SafetyFilter",
    "compute_safe_sets",
    "load_safe_sets",
    "load_scenario",
]
