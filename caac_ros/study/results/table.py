"""What the analysis works on: a row for each participant and mode."""

from __future__ import annotations

from dataclasses import dataclass, field

from caac_ros.study.folder import StudyFolder
from caac_ros.study.participant import Participant
from caac_ros.study.protocol import MODE_ORDER, SIMULATED_PREFIX, Stage
from caac_ros.study.questions import DEMOGRAPHICS, OPEN_QUESTIONS, RATINGS

TITLES = {
    **{question.key: question.title for question in RATINGS},
    "CD": "Completion duration (s)",
    "NC": "Collisions",
}
MEASURES = tuple(TITLES)
TEXTS = tuple(question.key for question in OPEN_QUESTIONS + DEMOGRAPHICS)


@dataclass(frozen=True)
class Row:
    """What was skipped is absent from `values` and `texts`."""

    participant: str
    group: str
    mode: str
    values: dict[str, float]
    texts: dict[str, str] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return self.participant.casefold().startswith(SIMULATED_PREFIX)


@dataclass(frozen=True)
class Table:
    """`notes` tell the reader of whatever was left out or is irregular."""

    rows: list[Row]
    notes: list[str] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        return any(row.simulated for row in self.rows)

    def column(self, measure: str, mode: str, group: str | None = None) -> dict[str, float]:
        """The value of each participant who has one."""
        return {
            row.participant: row.values[measure]
            for row in self.rows
            if row.mode == mode and group in (None, row.group) and measure in row.values
        }


def table_of(folder: StudyFolder) -> Table:
    table = Table([])
    for participant in folder.participants():
        if participant.withdrawn:
            table.notes.append(f"{participant.id} withdrew and is left out.")
            continue
        if participant.stage is not None:
            table.notes.append(f"{participant.id} has got as far as {participant.stage.name}.")
        for mode in MODE_ORDER[participant.group]:
            _add_row(table, participant, mode)
    return table


def _add_row(table: Table, participant: Participant, mode: str) -> None:
    task = Stage("task", mode)
    results = participant.events("finished", task)
    if not results:
        return
    given = {
        **participant.answers.get(Stage("demographics").name, {}),
        **participant.answers.get(Stage("survey", mode).name, {}),
        "CD": results[0]["CD"],
        "NC": results[0]["NC"],
    }
    if given["CD"] is None:
        table.notes.append(f"{participant.id} ran out of time in {task.name}, and has no CD there.")
    if pauses := len(participant.events("resumed", task)):
        table.notes.append(f"{participant.id} paused and resumed {task.name} {pauses} time(s).")
    values = {key: float(given[key]) for key in MEASURES if given.get(key) is not None}
    texts = {key: str(given[key]).strip() for key in TEXTS if str(given.get(key, "")).strip()}
    table.rows.append(Row(participant.id, participant.group, mode, values, texts))
