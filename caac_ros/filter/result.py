"""What a filter answers."""

from dataclasses import dataclass

from caac_ros.polytope import Array


@dataclass(slots=True)
class FilterResult:
    """The input to apply, and whether it was "passed", "corrected" or is "recovering"."""

    u: Array
    status: str
