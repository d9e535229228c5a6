"""Numbers and typed text in the cells of a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterable

_OTHER_MARK = {".": ",", ",": "."}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_COULD_BE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
# What a spreadsheet would run as a formula or turn into a number, a date or a truth value.
_NOT_READ_AS_TEXT = re.compile(r"[\W\d_]|(true|false)$|\w{3,9}[ ./-]*\d[\d ,./-]*$", re.IGNORECASE)
# A spreadsheet that expects semicolons starts a new cell at these, quoted or not.
_AFTER_A_BREAK = r"(?<=[;\t\r\n])"


class NumberColumn:
    """Reads a column's numbers, with either decimal mark. Raises ValueError with the cause.

    Whether `1,234` has a fraction is settled by the rest of the column, then by the delimiter.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        filled = [cell for cell in cells if cell]
        doubtful = [cell for cell in filled if _COULD_BE_THOUSANDS.fullmatch(cell)]
        self._marks = {_last_mark(cell) for cell in set(filled) - set(doubtful)} - {""}
        if not self._marks and len(doubtful) == len(filled):
            self._marks = set(map(_last_mark, doubtful))
        self._marks = self._marks or {"," if delimiter == ";" else "."}

    def read(self, cell: str) -> float:
        mark = _last_mark(cell) or "."
        if _COULD_BE_THOUSANDS.fullmatch(cell) and self._marks != {mark}:
            raise ValueError("may or may not have a thousands separator; write it without one")
        whole, point, fraction = _SPACED_THOUSANDS.sub("", cell).partition(mark)
        if re.fullmatch(rf"\d{{1,3}}([{_OTHER_MARK[mark]}]\d{{3}})+", whole):
            whole = whole.replace(_OTHER_MARK[mark], "")
        plain = whole + ("." if point else "") + fraction
        if not _PLAIN.fullmatch(plain) or len(plain) > 40:
            raise ValueError("is not a number; leave the cell empty for a skipped answer")
        return float(plain)


def _last_mark(cell: str) -> str:
    return "".join(re.findall("[.,]", cell)[-1:])


def protect(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would not keep as text."""
    text = re.sub(_AFTER_A_BREAK + "(?=['=+@-])", "'", text)
    return "'" + text if _NOT_READ_AS_TEXT.match(text) else text


def unprotect(cell: str) -> str:
    return re.sub(f"(^|{_AFTER_A_BREAK})'", "", cell)
