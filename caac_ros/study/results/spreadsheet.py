"""The table as a CSV file, written for a spreadsheet and read back as one saves it."""

from __future__ import annotations

import csv
import io
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from caac_ros.files import decode_text
from caac_ros.study.protocol import GROUPS, MODES, StudyError
from caac_ros.study.questions import DEMOGRAPHICS, SCALE
from caac_ros.study.results.cells import NumberColumn, protect, unprotect
from caac_ros.study.results.table import MEASURES, TEXTS, Row, Table
from caac_ros.study.storage import read_bytes

COLUMNS = ("participant", "group", "mode", *MEASURES)
MAX_BYTES = 20_000_000
_NAMES = {name.casefold(): name for name in COLUMNS + TEXTS}
_CHOICES = {choice for question in DEMOGRAPHICS for choice in question.choices}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Records = list[tuple[int, list[str]]]


def to_csv(table: Table) -> bytes:
    """The 13 columns, then the open answers and demographics if anyone gave any."""
    texts = TEXTS if any(row.texts for row in table.rows) else ()
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(COLUMNS + texts)
    for row in table.rows:
        numbers = [f"{row.values[key]:.12g}" if key in row.values else "" for key in MEASURES]
        answers = (row.texts.get(key, "") for key in texts)
        typed = [answer if answer in _CHOICES else protect(answer) for answer in answers]
        writer.writerow([row.participant, row.group, row.mode, *numbers, *typed])
    # Excel needs the byte-order mark for anything beyond ASCII; other readers prefer none.
    return output.getvalue().encode("ascii" if output.getvalue().isascii() else "utf-8-sig")


def read_csv(path: Path) -> Table:
    if os.path.isfile(path) and path.stat().st_size > MAX_BYTES:
        raise StudyError(f"{path}: is over the limit of {MAX_BYTES // 10**6} MB for a table")
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        raise StudyError(f"{path}: is a workbook or an archive; save the sheet as CSV")
    try:
        return _parse(decode_text(data))
    except ValueError as error:
        raise StudyError(f"{path}: {error}") from None


def _parse(text: str) -> Table:
    delimiter, header, records = _find_header(text)
    named = [(line, _by_column(header, line, cells)) for line, cells in records]
    numbers = {
        key: NumberColumn((_tidy(cells[key]) for _, cells in named), delimiter) for key in MEASURES
    }
    table = Table([])
    width = max(map(header.index, COLUMNS)) + 1
    if short := [str(line) for line, cells in records if len(cells) < width]:
        table.notes.append(f"Cells missing at the end of line {', '.join(short)} count as skipped.")
    first_rows: dict[str, Row] = {}
    first_lines: dict[tuple[str, str], int] = {}
    for line, cells in named:
        try:
            row = _read_row(cells, numbers, first_rows)
            if (seen := first_lines.setdefault((row.participant, row.mode), line)) != line:
                raise ValueError(
                    f"duplicates line {seen}: participant {row.participant} has two {row.mode} "
                    "rows; keep one"
                )
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        table.rows.append(row)
    if len({row.simulated for row in table.rows}) > 1:
        raise ValueError("mixes simulated runs with people; analyse them apart")
    return table


def _find_header(text: str) -> tuple[str, list[str], Records]:
    """The delimiter, the column names and the rows below them. Titles above are passed over."""
    lines = io.StringIO(text, newline=None).readlines()
    for index, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [_tidy(cell).strip("\"' ").casefold() for cell in line.split(delimiter)]
            if sum(name.casefold() in header for name in COLUMNS) < 3:
                continue
            records = list(_records(lines, index, delimiter))
            header = [_NAMES.get(_tidy(cell).casefold(), _tidy(cell)) for cell in records[0][1]]
            if missing := [name for name in COLUMNS if name not in header]:
                raise ValueError(f"line {index + 1}: the header lacks {', '.join(missing)}")
            if twice := [name for name in _NAMES.values() if header.count(name) > 1]:
                raise ValueError(f"line {index + 1}: the header has {twice[0]} twice")
            return delimiter, header, records[1:]
    raise ValueError(f"has no header row; it needs the columns {', '.join(COLUMNS)}")


def _records(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line number."""
    # Strict, or an unclosed quote would swallow the rows after it without a word.
    trimmed = (line if line.count('"') % 2 else line.rstrip(" \n") + "\n" for line in lines[first:])
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first + 1
    try:
        for cells in reader:
            if any(map(_tidy, cells)):
                yield line, cells
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: is not valid CSV ({error}); check its quotes") from None


def _by_column(header: list[str], line: int, cells: list[str]) -> dict[str, str]:
    last_named = max(index for index, name in enumerate(header) if name)
    if any(map(_tidy, cells[last_named + 1 :])):
        raise ValueError(
            f"line {line}: has more cells than the header; if a number has a decimal comma, "
            "quote it or separate the cells with semicolons"
        )
    return {**dict.fromkeys(COLUMNS + TEXTS, ""), **dict(zip(header, cells, strict=False))}


def _read_row(
    cells: dict[str, str], numbers: dict[str, NumberColumn], first_rows: dict[str, Row]
) -> Row:
    """`first_rows` keeps each participant's first row, whose spelling of the id is used."""
    name = _tidy(cells["participant"])
    if not name:
        raise ValueError("participant is empty")
    group, mode = _one_of(cells, "group", GROUPS), _one_of(cells, "mode", MODES)
    values = {}
    for key, column in numbers.items():
        if cell := _tidy(cells[key]):
            try:
                values[key] = _on_scale(key, column.read(cell))
            except ValueError as error:
                raise ValueError(f"{key} {cell!r:.40} of participant {name} {error}") from None
    texts = {key: unprotect(cells[key].strip()) for key in TEXTS if cells[key].strip()}
    first = first_rows.setdefault(name.casefold(), Row(name, group, mode, values))
    if first.group != group:
        raise ValueError(f"participant {name} is in group {group} here and {first.group} above")
    return Row(first.participant, group, mode, values, texts)


def _one_of(cells: dict[str, str], key: str, allowed: tuple[str, ...]) -> str:
    if (value := _tidy(cells[key]).upper()) not in allowed:
        raise ValueError(f"{key} is {cells[key]!r:.40}; it must be {' or '.join(allowed)}")
    return value


def _on_scale(key: str, value: float) -> float:
    if key == "CD" and value <= 0:
        raise ValueError("must be a duration above zero, in seconds")
    if key == "NC" and (value < 0 or not value.is_integer()):
        raise ValueError("must be a whole number of collisions, zero or more")
    if key not in ("CD", "NC") and value not in SCALE:
        raise ValueError(f"is off the scale of whole numbers from {SCALE[0]} to {SCALE[-1]}")
    return value


def _tidy(cell: str) -> str:
    """Without padding, invisible marks, or look-alike spaces and digits."""
    plain = unicodedata.normalize("NFKC", cell)
    return "".join(c for c in plain if unicodedata.category(c) != "Cf").strip()
