"""The paper's analysis of a table."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

from caac_ros.study.folder import StudyFolder
from caac_ros.study.protocol import ASSISTED, GROUPS, MODES, USER_ONLY, StudyError
from caac_ros.study.results.spreadsheet import read_csv
from caac_ros.study.results.statistics import Outcome, normality, rank_sum, signed_rank, with_holm
from caac_ros.study.results.table import MEASURES, Table, table_of

# For each item, the paper's hypothesis and how it expects CAAC to compare with UOC.
HYPOTHESES = {
    "MD": ("H1", "less"),
    "PD": ("H1", "less"),
    "TD": ("H1", "less"),
    "SC": ("H1", "greater"),
    "EF": ("H1", "less"),
    "FR": ("H1", "less"),
    "SF": ("H2", "greater"),
    "CT": ("H3", "greater"),
    "CD": ("H4", "less"),
}
SIMULATED_WARNING = (
    "SIMULATED: these durations and collisions come from scripted operators, not from people. "
    "They try out the pipeline and replicate nothing."
)

Family = dict[str, Outcome]


@dataclass(frozen=True)
class Analysis:
    """A family holds one test for each item, and is what Holm's adjustment is taken over."""

    simulated: bool
    participants: dict[str, int]
    paired: Family
    within_group: dict[str, Family]
    learning: dict[str, Family]
    normality: dict[str, Family]
    summary: dict[str, dict[str, dict[str, float]]]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def load_table(path: Path) -> Table:
    """Read a study folder or a CSV file."""
    table = table_of(StudyFolder(path)) if path.is_dir() else read_csv(path)
    if not table.rows:
        raise StudyError(f"{path}: has no participant with a finished task")
    return table


def analyse(table: Table) -> Analysis:
    def sample(item: str, mode: str, group: str | None = None) -> list[float]:
        return list(table.column(item, mode, group).values())

    def within(group: str) -> Family:
        return {
            item: rank_sum(sample(item, ASSISTED, group), sample(item, USER_ONLY, group), side)
            for item, side in sides.items()
        }

    def between(mode: str) -> Family:
        return {
            item: rank_sum(sample(item, mode, "B"), sample(item, mode, "A"), "two-sided")
            for item in sides
        }

    sides = {item: side for item, (_, side) in HYPOTHESES.items()}
    differences = {item: _differences(table, item) for item in sides}
    groups = {row.participant: row.group for row in table.rows}
    return Analysis(
        simulated=table.simulated,
        participants={group: list(groups.values()).count(group) for group in GROUPS},
        paired=with_holm({item: signed_rank(differences[item], sides[item]) for item in sides}),
        within_group={group: with_holm(within(group)) for group in GROUPS},
        learning={mode: with_holm(between(mode)) for mode in MODES},
        normality={
            **{mode: {item: normality(sample(item, mode)) for item in sides} for mode in MODES},
            "difference": {item: normality(differences[item]) for item in sides},
        },
        summary={
            item: {mode: _describe(values) for mode in MODES if (values := sample(item, mode))}
            for item in MEASURES
        },
        notes=table.notes + _unpaired(table),
    )


def _differences(table: Table, item: str) -> list[float]:
    """CAAC less UOC, for each participant who has both."""
    alone, assisted = table.column(item, USER_ONLY), table.column(item, ASSISTED)
    return [assisted[name] - alone[name] for name in alone if name in assisted]


def _describe(values: list[float]) -> dict[str, float]:
    return {"n": len(values), "median": median(values), "mean": mean(values)}


def _unpaired(table: Table) -> list[str]:
    present = {(row.participant, row.mode) for row in table.rows}
    return [
        f"{row.participant} has no {mode} row, and is left out of the paired tests."
        for row in table.rows
        for mode in MODES
        if (row.participant, mode) not in present
    ]
