"""What users describe: a bench with obstacles, or any linear system with unsafe regions."""

from caac_ros.scenario.loader import load_geometric, load_scenario, scenario_from_dict
from caac_ros.scenario.problem import LinearSystem, Problem
from caac_ros.scenario.scenario import Goal, Scenario

__all__ = [
    "Goal",
    "LinearSystem",
    "Problem",
    "Scenario",
    "load_geometric",
    "load_scenario",
    "scenario_from_dict",
]
