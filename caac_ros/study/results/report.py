"""The analysis as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterable
from html import escape
from pathlib import Path

from caac_ros.study.protocol import GROUP_TITLES
from caac_ros.study.questions import DEMOGRAPHICS, OPEN_QUESTIONS, RATINGS
from caac_ros.study.results import summary
from caac_ros.study.results.analysis import SIMULATED_WARNING, Analysis, Family
from caac_ros.study.results.figures import box_plots, radar_plots
from caac_ros.study.results.table import TITLES, Table

_STYLE = Path(__file__).parent / "static" / "report.css"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PAIRED = (
    "One-sided paired Wilcoxon signed-rank tests of assisted control (CAAC) against user-only "
    "control (UOC). n counts those who have the item in both modes; UOC and CAAC are medians over "
    "all answers. Effect r is the rank-biserial correlation, from −1 (always lower with CAAC) "
    "to +1. Holm's adjustment is over the tests in one table. * p ≤ 0.05, ** p ≤ 0.01, "
    "*** p ≤ 0.001."
)
_BOXES = (
    "The completion duration leaves out attempts that ended in a collision. Boxes span the "
    "quartiles, and whiskers reach the last value within 1.5 times that span."
)
_WITHIN = "One-sided Mann-Whitney U tests of CAAC against UOC. n counts the values of both modes."
_LEARNING = (
    "Two-sided Mann-Whitney U tests of group B (CAAC first) against group A (UOC first). "
    "A positive r means higher values in group B."
)
_NORMALITY = "Shapiro-Wilk tests. A small p speaks against a normal distribution."


def render_report(name: str, table: Table, analysis: Analysis) -> str:
    mark = " (simulated)" if analysis.simulated else ""
    measured = summary.measured_items(analysis)

    def section(title: str, caption: str, *parts: str) -> str:
        body = "".join(parts)
        return body and f"<section>{_tag('h2', title + mark)}{_tag('p', caption)}{body}</section>"

    def side_by_side(families: dict[str, Family]) -> str:
        halves = (
            f"<div>{_tag('h3', title)}{_table(summary.family_grid(analysis, family))}"
            f"{_list(summary.remarks(family))}</div>"
            for title, family in families.items()
        )
        return f'<div class="halves">{"".join(halves)}</div>'

    rated = any(question.key in measured for question in RATINGS)
    by_group = {GROUP_TITLES[group]: family for group, family in analysis.within_group.items()}
    body = [
        _tag("h1", f"User study: {name}{mark}"),
        f'<p class="warning">{SIMULATED_WARNING}</p>' if analysis.simulated else "",
        _tag("p", summary.headline(analysis)),
        _list(analysis.notes),
        section(
            "Assisted against user-only control",
            _PAIRED,
            _table(summary.paired_grid(analysis)),
            _list(summary.remarks(analysis.paired)),
        ),
        section(
            "Survey",
            "Mean ratings from 1 to 5. Higher is better for SC, SF and CT, lower for the rest.",
            _image(radar_plots(table), "Radar plots of the ratings") if rated else "",
        ),
        section(
            "Duration and collisions",
            _BOXES,
            *(
                _image(box_plots(table, item), f"Box plots: {TITLES[item]}")
                for item in ("CD", "NC")
                if item in measured
            ),
        ),
        section("Within each group", _WITHIN, side_by_side(by_group)),
        section("Learning effect", _LEARNING, side_by_side(analysis.learning)),
        section(
            "Normality",
            _NORMALITY,
            _table(summary.normality_grid(analysis)),
            _list(summary.remarks(*analysis.normality.values())),
        ),
        section("Demographics", "Of those who answered.", _demographics(table)),
        section("Open answers", "As typed.", *_open_answers(table)),
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', f'User study: {name}{mark}')}<style>{_STYLE.read_text('utf-8')}</style>"
        "</head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _demographics(table: Table) -> str:
    rows = []
    for question in DEMOGRAPHICS:
        key = question.key
        answers = {row.participant: row.texts[key] for row in table.rows if key in row.texts}
        counts = sorted(Counter(answers.values()).items())
        shares = [f"{answer}: {n} ({n / len(answers):.0%})" for answer, n in counts]
        if shares:
            rows.append([question.title, ", ".join(shares)])
    return _table([["Question", "Answers"], *rows], "prose") if rows else ""


def _open_answers(table: Table) -> Iterable[str]:
    for question in OPEN_QUESTIONS:
        rows = [
            [row.participant, row.mode, row.texts[question.key]]
            for row in table.rows
            if question.key in row.texts
        ]
        if rows:
            yield _table([["Participant", "After", question.title], *rows], "prose")


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(lines: list[str]) -> str:
    return f"<ul>{''.join(_tag('li', line) for line in lines)}</ul>" if lines else ""


def _table(grid: summary.Grid, style: str = "figures") -> str:
    rows = (
        "".join(_tag("td" if index else "th", cell) for cell in row)
        for index, row in enumerate(grid)
    )
    return f'<table class="{style}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def _image(svg: bytes, description: str) -> str:
    data = base64.b64encode(svg).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'
