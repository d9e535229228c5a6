"""Run logs: a CSV file with a row per step, written as the run goes, under its scenario."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from caac_ros.errors import ArtifactError, CaacError
from caac_ros.files import atomic_write, decode_text
from caac_ros.polytope import Array
from caac_ros.scenario import Problem, Scenario, scenario_from_dict
from caac_ros.scenario.loader import linear

MARK, VERSION = "# caac run log", 1
_UNMEASURED = np.full(4, np.nan)


@dataclass(frozen=True)
class Run:
    """One row per step. `tracking` holds a measurement's time and its x, y, z error, or NaNs."""

    scenario: Scenario | Problem
    times: Array
    states: Array
    users: Array
    applied: Array
    statuses: Array
    tracking: Array | None = None

    def save(self, path: str | Path) -> None:
        tracking = [None] * len(self.times) if self.tracking is None else self.tracking
        rows = map(_row, self.times, self.states, self.users, self.applied, self.statuses, tracking)
        with atomic_write(path) as stream:
            stream.write(_header(self.scenario).encode())
            stream.writelines(row.encode() for row in rows)


class RunWriter:
    """Writes a live run line by line, so that a killed process loses nothing."""

    def __init__(self, path: str | Path, scenario: Scenario) -> None:
        try:
            self._stream = Path(path).expanduser().open("x", buffering=1)  # noqa: SIM115
            self._stream.write(_header(scenario))
        except OSError as error:
            raise CaacError(f"{path}: cannot start a log there ({error.strerror})") from None

    def add(
        self, time: float, state: Array, user: Array, u: Array, status: str, tracking: Array | None
    ) -> None:
        if self._stream.closed:
            return
        try:
            self._stream.write(_row(time, state, user, u, status, tracking))
        except OSError as error:  # A full disk is no reason to stop filtering.
            logging.getLogger(__name__).error("the run log ends here: %s", error)
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()


def is_run_log(path: str | Path) -> bool:
    with suppress(OSError), Path(path).open("rb") as stream:
        return decode_text(stream.read(100)).startswith(MARK)
    return False


def load_run(path: str | Path) -> Run:
    if not is_run_log(path):
        raise ArtifactError(f"{path}: missing, or not a caac run log")
    # What follows the last line break is a row that a kill cut short, or nothing.
    lines = decode_text(Path(path).read_bytes()).replace("\r", "").split("\n")[:-1]
    try:
        version = int(lines[0].removeprefix(f"{MARK}, format"))
        if version > VERSION:
            raise ArtifactError(f"{path}: format {version} is newer than this release; upgrade")
        scenario = linear(scenario_from_dict(json.loads(lines[1][1:]), str(path)))
        n, m = scenario.system.states, scenario.system.inputs
        cells = [line.rsplit(",", 1) for line in lines[3:] if line]
        table = np.array([[float(value) for value in row.split(",")] for row, _ in cells])
        table = table.reshape(len(cells), 1 + n + 2 * m + len(_UNMEASURED))
    except (ValueError, IndexError):
        raise ArtifactError(f"{path}: the run log is damaged") from None
    if not cells:
        raise ArtifactError(f"{path}: the run log has no steps")
    times, states, users, applied, tracking = np.split(table, np.cumsum([1, n, m, m]), axis=1)
    statuses = np.array([status for _, status in cells])
    return Run(scenario, times[:, 0], states, users, applied, statuses, tracking)


def _header(scenario: Scenario | Problem) -> str:
    n, m = scenario.system.states, scenario.system.inputs
    counts = {"state": n, "user": m, "applied": m}
    columns = [f"{name}_{i}" for name, count in counts.items() for i in range(count)]
    names = ",".join(["time", *columns, "measured_at", "error_x", "error_y", "error_z", "status"])
    return f"{MARK}, format {VERSION}\n# {json.dumps(scenario.to_dict())}\n{names}\n"


def _row(time: float, x: Array, user: Array, u: Array, status: str, tracking: Array | None) -> str:
    numbers = np.concatenate([[time], x, user, u, _UNMEASURED if tracking is None else tracking])
    return f"{','.join(map(repr, numbers.tolist()))},{status}\n"
