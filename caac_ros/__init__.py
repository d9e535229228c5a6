"""Shared control through a minimal-intervention safety filter. Importable without ROS."""

from caac_ros.errors import CaacError
from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, load_scenario

__all__ = ["CaacError", "Polytope", "Problem", "load_scenario"]
