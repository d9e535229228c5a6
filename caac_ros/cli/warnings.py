"""Warnings at the command line: those that the package logs, and a scenario's findings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from caac_ros.progress import ProgressPrinter
from caac_ros.sets.cache import open_safe_sets
from caac_ros.sets.findings import findings
from caac_ros.sets.safe_sets import SafeSets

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


def open_and_warn(scenario: str | Path) -> SafeSets:
    """The sets of a scenario or an artifact, with their progress and findings printed."""
    sets = open_safe_sets(scenario, progress=ProgressPrinter())
    warn_of_findings(sets)
    return sets
