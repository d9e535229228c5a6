"""Run logs: a CSV file with a row per step, written as the run goes, under its scenario."""

import csv
import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from caac_ros.errors import ArtifactError, CaacError
from caac_ros.files import atomic_write, decode_text
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario, Problem, Scenario, scenario_from_dict
from caac_ros.scenario.changes import Change, differences, first_world, read_thing

MARK, VERSION = "# caac run log", 2
# Format 2 only adds a whole arm's columns and the changes, so other logs keep the old number.
_TOOL_VERSION, _CHANGE = 1, "# change "
_UNMEASURED = np.full(4, np.nan)
_TWIST = ("vx", "vy", "vz", "wx", "wy", "wz")
_COMMANDS = ["source", *(f"{k}_{axis}" for k in ("asked", "applied") for axis in _TWIST), "gripper"]


class Commands(NamedTuple):
    """What a live whole-arm log adds to a step; in a `Run`, each field has a row for each step.

    `asked` is the tool's twist that the source wanted, and `applied` the one at the step's end,
    both `[v, w]` along the root's axes. `gripper` is the commanded opening, in metres.
    """

    source: Any
    asked: Array
    applied: Array
    gripper: Any


_UNKNOWN = Commands("", np.full(6, np.nan), np.full(6, np.nan), np.nan)


@dataclass(frozen=True)
class Run:
    """One row per step. `tracking` holds a measurement's time and its x, y, z error, or NaNs.

    `users` is the input that was asked for. A whole arm's run also has the filter's `gaps`, in
    metres, and `limits`: in words what stood in the way, or "". `changes` are those of the
    obstacles, in order. Only a live whole-arm run has `commands`.
    """

    scenario: Scenario | Problem | ArmScenario
    times: Array
    states: Array
    users: Array
    applied: Array
    statuses: Array
    tracking: Array | None = None
    gaps: Array | None = None
    limits: Array | None = None
    changes: tuple[Change, ...] = field(default=(), kw_only=True)
    commands: Commands | None = field(default=None, kw_only=True)

    def save(self, path: str | Path) -> None:
        tracking = [None] * len(self.times) if self.tracking is None else self.tracking
        columns = [self.times, self.states, self.users, self.applied, self.statuses, tracking]
        more: list[Any] = [column for column in (self.gaps, self.limits) if column is not None]
        more += [map(Commands, *self.commands)] if self.commands else []
        rows, live = map(_row, *columns, *more), bool(self.commands)
        with atomic_write(path) as stream:
            stream.write(_header(self.scenario, bool(self.changes), live).encode())
            stream.writelines(line.encode() for line in self._with_changes(rows))

    def _with_changes(self, rows: Iterator[str]) -> Iterator[str]:
        waiting = list(reversed(self.changes))
        for step, row in enumerate(rows):
            while waiting and waiting[-1][0] <= step:
                yield _change(*waiting.pop()[1:])
            yield row


class RunWriter:
    """Writes a live run line by line, so that a killed process loses nothing."""

    def __init__(self, path: str | Path, scenario: Scenario | ArmScenario) -> None:
        self._whole_arm = isinstance(scenario, ArmScenario)
        self._world: dict[str, Any] = first_world(scenario)
        self._changed = False
        try:
            self._stream = Path(path).expanduser().open("x", buffering=1)  # noqa: SIM115
            self._stream.write(_header(scenario, live=self._whole_arm))
        except OSError as error:
            raise CaacError(f"{path}: cannot start a log there ({error.strerror})") from None

    def add(
        self,
        time: float,
        state: Array,
        user: Array,
        u: Array,
        status: str,
        tracking: Array | None,
        gap: float = np.nan,
        limit: str = "",
        commands: Commands = _UNKNOWN,
    ) -> None:
        """`gap`, `limit` and `commands` are kept for a whole arm only."""
        cause = (gap, limit, commands) if self._whole_arm else ()
        self._write(_row(time, state, user, u, status, tracking, *cause))

    def follow(self, world: Mapping[str, Any]) -> None:
        """Record how the obstacles, by name, differ for the next step from those of the last."""
        if lines := "".join(_change(*change) for change in differences(self._world, world)):
            self._write(lines, first_change=not self._changed)
            self._world, self._changed = dict(world), True

    def _write(self, text: str, first_change: bool = False) -> None:
        if self._stream.closed:
            return
        try:
            if first_change:
                os.pwrite(self._stream.fileno(), f"{MARK}, format {VERSION}".encode(), 0)
            self._stream.write(text)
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
        scenario = scenario_from_dict(json.loads(lines[1][1:]), str(path))
        live = lines[2].endswith(_COMMANDS[-1])
        (n, m), names = _sizes(scenario), _columns(scenario, live)
        steps, changes = _sorted_out(lines[3:], scenario, str(path))
        rows, numeric = list(csv.reader(steps)), names.index("status")
        words = np.array([row[numeric:] for row in rows]).reshape(len(rows), len(names) - numeric)
        table = np.array([[float(value) for value in row[:numeric]] for row in rows])
        more = words[:, 3:].astype(float)
    except (ValueError, LookupError, TypeError, csv.Error):
        raise ArtifactError(f"{path}: the run log is damaged") from None
    if not rows:
        raise ArtifactError(f"{path}: the run log has no steps")
    ends = np.cumsum([1, n, m, m, len(_UNMEASURED)])
    times, states, users, applied, tracking, gaps = np.split(table, ends, axis=1)
    causes = (gaps[:, 0], words[:, 1]) if isinstance(scenario, ArmScenario) else ()
    columns = (times[:, 0], states, users, applied, words[:, 0], tracking)
    commands = Commands(words[:, 2], more[:, :6], more[:, 6:12], more[:, 12]) if live else None
    return Run(scenario, *columns, *causes, changes=tuple(changes), commands=commands)


def _sorted_out(
    lines: list[str], scenario: Scenario | Problem | ArmScenario, source: str
) -> tuple[list[str], list[Change]]:
    """The lines of the steps, and the changes between them."""
    steps: list[str] = []
    changes: list[Change] = []
    for line in filter(None, lines):
        if line.startswith(_CHANGE) and not isinstance(scenario, Problem):
            entry = json.loads(line.removeprefix(_CHANGE))
            name = str(entry["name"])
            thing = read_thing(scenario, entry, source) if len(entry) > 1 else None
            changes.append((len(steps), name, thing))
        else:
            steps.append(line)
    return steps, changes


def _change(name: str, thing: Any) -> str:
    return f"{_CHANGE}{json.dumps(thing.to_dict() if thing else {'name': name})}\n"


def _sizes(scenario: Scenario | Problem | ArmScenario) -> tuple[int, int]:
    """Of the state and the input."""
    if isinstance(scenario, ArmScenario):
        return len(scenario.start_state), len(scenario.start)
    return scenario.system.states, scenario.system.inputs


def _columns(scenario: Scenario | Problem | ArmScenario, live: bool) -> list[str]:
    n, m = _sizes(scenario)
    counts = {"state": n, "user": m, "applied": m}
    columns = [f"{name}_{i}" for name, count in counts.items() for i in range(count)]
    last = ["gap", "status", "limit"] if isinstance(scenario, ArmScenario) else ["status"]
    return [
        "time",
        *columns,
        "measured_at",
        "error_x",
        "error_y",
        "error_z",
        *last,
        *_COMMANDS * live,
    ]


def _header(
    scenario: Scenario | Problem | ArmScenario, changes: bool = False, live: bool = False
) -> str:
    version = VERSION if changes or isinstance(scenario, ArmScenario) else _TOOL_VERSION
    names = ",".join(_columns(scenario, live))
    return f"{MARK}, format {version}\n# {json.dumps(scenario.to_dict())}\n{names}\n"


def _row(
    time: float,
    x: Array,
    user: Array,
    u: Array,
    status: str,
    tracking: Array | None,
    gap: float | None = None,
    limit: str = "",
    commands: Commands | None = None,
) -> str:
    numbers = np.concatenate([[time], x, user, u, _UNMEASURED if tracking is None else tracking])
    cells = ",".join(map(repr, numbers.tolist()))
    if gap is None:
        return f"{cells},{status}\n"
    quoted = " ".join(limit.replace('"', '""').splitlines())
    more = [commands.source, *np.hstack(commands[1:]).tolist()] if commands else []
    return ",".join(map(str, [cells, float(gap), status, f'"{quoted}"', *more])) + "\n"
