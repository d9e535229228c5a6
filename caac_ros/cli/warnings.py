"""Warnings at the command line: those that the package logs, and a scenario's findings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from caac_ros.progress import ProgressPrinter
from caac_ros.scenario import ArmScenario, load_scenario
from caac_ros.sets.cache import cached_safe_sets, is_artifact
from caac_ros.sets.findings import findings
from caac_ros.sets.safe_sets import SafeSets, load_safe_sets

_LOG = logging.getLogger("caac_ros")


class _Printer(logging.Handler):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(logging.WARNING)
        self._stream, self._said = stream, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        line = f"{record.levelname.lower()}: {record.getMessage()}"
        if line not in self._said or record.levelno > logging.WARNING:
            self._said.add(line)
            print(line, file=self._stream, flush=True)


@contextmanager
def printed_warnings(stream: TextIO) -> Iterator[None]:
    """Print what the package logs, each warning once."""
    printer = _Printer(stream)
    _LOG.addHandler(printer)
    try:
        yield
    finally:
        _LOG.removeHandler(printer)


def warn_of_findings(sets: SafeSets) -> None:
    for finding in findings(sets):
        _LOG.warning("%s", finding)


def introduce(scenario: ArmScenario) -> None:
    """Print its warnings, and the pairs of links that were worked out to need no guard."""
    from caac_ros.scenario.arm.checks import touching_note  # Numba is slow to import.

    for warning in scenario.warnings:
        _LOG.warning("%s", warning)
    if note := touching_note(scenario):
        print(note)


def open_and_warn(name: str | Path) -> SafeSets | ArmScenario:
    """A whole-arm scenario, or the sets of another or of an artifact, with findings printed."""
    if is_artifact(name):
        sets = load_safe_sets(name)
    elif isinstance(scenario := load_scenario(name), ArmScenario):
        introduce(scenario)
        return scenario
    else:
        sets = cached_safe_sets(scenario, ProgressPrinter())
    warn_of_findings(sets)
    return sets
