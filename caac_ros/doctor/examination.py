"""Every check, in the order in which faults follow from each other, and how findings read."""

from collections.abc import Iterator

from caac_ros.doctor.graph_checks import check_controller, check_driver, check_filter, check_rivals
from caac_ros.doctor.observation import Finding, Observation
from caac_ros.doctor.pad_checks import check_pad
from caac_ros.doctor.timing_checks import check_clocks, check_rates
from caac_ros.doctor.tool_check import check_tool

_CHECKS = {
    "driver": check_driver,
    "rivals": check_rivals,
    "clocks": check_clocks,
    "rates": check_rates,
    "tool": check_tool,
    "controller": check_controller,
    "filter": check_filter,
    "gamepad": check_pad,
}


def examine(seen: Observation) -> Iterator[tuple[str, Finding]]:
    """Each finding, with the name of its check."""
    for name, check in _CHECKS.items():
        for finding in check(seen):
            yield name, finding


def describe(check: str, finding: Finding) -> str:
    line = f"{finding.level:<8} {check:<11} {finding.text}"
    return f"{line}\n{'':<20} -> {finding.advice}" if finding.advice else line
