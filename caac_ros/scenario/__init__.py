"""What users describe: a tool or a whole arm among obstacles, or any linear system."""

from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.scenario.loader import load_geometric, load_scenario, scenario_from_dict
from caac_ros.scenario.problem import LinearSystem, Problem
from caac_ros.scenario.scenario import Goal, Scenario

__all__ = [
    "ArmScenario",
    "Goal",
    "LinearSystem",
    "Problem",
    "Scenario",
    "load_geometric",
    "load_scenario",
    "scenario_from_dict",
]
