"""Checks safe sets from their vertices and the raw scenario, with no code of the computation's."""

from caac_ros.verify.coverage import uncovered_position
from caac_ros.verify.proof import Counterexample, find_counterexample

__all__ = ["Counterexample", "find_counterexample", "uncovered_position"]
