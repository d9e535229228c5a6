"""The analysis as rows of words and figures, for the terminal and the report."""

from __future__ import annotations

from caac_ros.study.protocol import MODES
from caac_ros.study.results.analysis import HYPOTHESES, SIMULATED_WARNING, Analysis, Family
from caac_ros.study.results.statistics import Outcome
from caac_ros.study.results.table import TITLES

NOTHING = "–"
Grid = list[list[str]]


def headline(analysis: Analysis) -> str:
    who = "simulated operator" if analysis.simulated else "participant"
    total = sum(analysis.participants.values())
    groups = ", ".join(f"{n} in group {group}" for group, n in analysis.participants.items())
    return f"{total} {who}{'' if total == 1 else 's'}: {groups}."


def paired_grid(analysis: Analysis) -> Grid:
    """The paper's results table, with the collisions, which it does not test, beneath."""
    grid = [["Item", "Expected", "n", "UOC", "CAAC", "Effect r", "p", "Holm p"]]
    for item in measured_items(analysis):
        described = analysis.summary[item]
        medians = [f"{described[m]['median']:.5g}" if m in described else NOTHING for m in MODES]
        if item in HYPOTHESES:
            hypothesis, side = HYPOTHESES[item]
            expected = f"{hypothesis}: {'lower' if side == 'less' else 'higher'}"
            n, *figures = _cells(analysis.paired[item])
        else:
            expected, n, figures = "not tested", "", ["", "", ""]
        grid.append([_label(item), expected, n, *medians, *figures])
    return grid


def family_grid(analysis: Analysis, family: Family) -> Grid:
    items = [item for item in measured_items(analysis) if item in family]
    return [["Item", "n", "Effect r", "p", "Holm p"]] + [
        [_label(item), *_cells(family[item])] for item in items
    ]


def normality_grid(analysis: Analysis) -> Grid:
    grid = [["Item", *(f"{name} {part}" for name in analysis.normality for part in ("W", "p"))]]
    for item in (item for item in measured_items(analysis) if item in HYPOTHESES):
        grid.append([_label(item)])
        for family in analysis.normality.values():
            w = family[item].statistic
            grid[-1] += [NOTHING if w is None else f"{w:.3f}", _p_value(family[item].p)]
    return grid


def remarks(*families: Family) -> list[str]:
    """Why tests are missing or weak, with the items that share a reason on one line."""
    items: dict[str, dict[str, None]] = {}
    for family in families:
        for item, outcome in family.items():
            if outcome.note:
                items.setdefault(outcome.note, {})[item] = None
    return [f"{', '.join(keys)}: {note}." for note, keys in items.items()]


def measured_items(analysis: Analysis) -> list[str]:
    return [item for item, described in analysis.summary.items() if described]


def as_text(analysis: Analysis) -> str:
    grid = paired_grid(analysis)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = [
        *([SIMULATED_WARNING] if analysis.simulated else []),
        headline(analysis),
        "Medians, and one-sided paired Wilcoxon tests of CAAC against UOC:",
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in grid),
        "",
        *remarks(analysis.paired),
        *analysis.notes,
    ]
    return "\n".join(lines).rstrip()


def _label(item: str) -> str:
    return f"{item} {TITLES[item]}"


def _cells(outcome: Outcome) -> list[str]:
    effect = NOTHING if outcome.effect is None else f"{outcome.effect:+.2f}"
    return [str(outcome.n), effect, _p_value(outcome.p), _p_value(outcome.p_holm)]


def _p_value(p: float | None) -> str:
    if p is None:
        return NOTHING
    stars = "*" * sum(p <= level for level in (0.05, 0.01, 0.001))
    return f"{p:.1e} {stars}" if p < 0.001 else f"{p:.4f} {stars}".rstrip()
