"""Typed access to a parsed document, with errors that name the file and the key."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array, frozen
from caac_ros.scenario.yaml_file import SplitNumber

MAX_MAGNITUDE = 1e9


def suggestion(word: str, valid: Iterable[str]) -> str:
    """The valid name that was probably meant, or else all of them."""
    names = {name.lower(): name for name in valid}
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean '{names[close[0]]}'?" if close else f"use {', '.join(names.values())}"


def _split_number(value: Any, depth: int = 0) -> SplitNumber | None:
    """A decimal comma that may explain what is wrong with `value`. Deeper ones must be likely."""
    if isinstance(value, SplitNumber):
        return value if value.likely or depth <= 1 else None
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    found = (_split_number(part, depth + 1) for part in parts if depth < 3)
    return next(filter(None, found), None)


def _are_plain(values: Any, length: int | None) -> bool:
    """Whether these are `length` numbers that need no reading, and pass every check."""
    if not isinstance(values, (list, tuple)) or len(values) != length:
        return False
    return all(isinstance(v, (float, int)) and abs(v) <= MAX_MAGNITUDE for v in values)


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(slots=True)
class Field:
    """A value, and where it stands."""

    value: Any
    source: str
    key: str = ""

    def fail(self, problem: str) -> NoReturn:
        if self.key and (split := _split_number(self.value)):
            problem += f"; {split.advice}"
        raise ScenarioError(": ".join(part for part in (self.source, self.key, problem) if part))

    @property
    def given(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Field:
        value = None if self.value is None else self.value.get(key)
        return Field(value, self.source, f"{self.key}.{key}" if self.key else key)

    def expect(self, required: Sequence[str] = (), optional: Sequence[str] = ()) -> Field:
        """Check that this is a mapping with just these keys."""
        valid = [*required, *optional]
        if not isinstance(self.value, dict):
            self.fail(f"expected 'key: value' entries, with the keys {', '.join(valid)}")
        for key in self.value:
            if key not in valid:
                if str(key).partition(":")[0] in valid:
                    self[key].fail("put a space after the colon")
                self[str(key)].fail(f"unknown key; {suggestion(str(key), valid)}")
        for key in required:
            if self.value.get(key) is None:
                self[key].fail("missing; add it")
        return self

    def choice(self, kinds: Sequence[str]) -> tuple[str, Field]:
        """The one key of a mapping that must hold exactly one of `kinds`."""
        if len(self.expect(optional=kinds).value) != 1:
            self.fail(f"give exactly one of {', '.join(kinds)}")
        (kind,) = self.value
        return kind, self[kind]

    def items(self, limit: int, what: str) -> list[Field]:
        if not self.given:
            return []
        if not _is_list(self.value):
            self.fail(f"expected a list of {what}")
        if len(self.value) > limit:
            self.fail(f"{len(self.value)} {what} are more than the limit of {limit}")
        return [Field(v, self.source, f"{self.key}[{i}]") for i, v in enumerate(self.value)]

    def text(self, default: str) -> str:
        if isinstance(self.value, list | dict):
            self.fail("expected a word")
        return str(self.value).strip() if self.given else default

    def number(self, default: float | None = None) -> float:
        if not self.given and default is not None:
            return default
        if isinstance(self.value, float) and abs(self.value) <= MAX_MAGNITUDE:
            return float(self.value) + 0.0
        written = str(self.value)[:40]
        try:
            number = float(self.value)
        except (TypeError, ValueError, OverflowError):
            if written.lower().lstrip("+-") not in (".inf", ".nan"):
                shown = f"'{written}'" if self.given else "a blank"
                self.fail(f"expected a number like 0.003, with no unit or comma, not {shown}")
            number = math.nan
        if not abs(number) <= MAX_MAGNITUDE:
            self.fail(f"must be a finite number within ±{MAX_MAGNITUDE:g}, not {written}")
        return number + 0.0

    def positive(self, default: float | None = None) -> float:
        if (number := self.number(default)) <= 0:
            self.fail(f"must be greater than zero, not {number:g}")
        return number

    def non_negative(self, default: float | None = None) -> float:
        if (number := self.number(default)) < 0:
            self.fail(f"must be zero or more, not {number:g}")
        return number

    def index(self) -> int:
        if not (number := self.non_negative()).is_integer():
            self.fail(f"must be a whole number, not {number:g}")
        return int(number)

    def vector(self, length: int | None = None, limit: int = 1000) -> Array:
        values = self.value.tolist() if isinstance(self.value, np.ndarray) else self.value
        if _are_plain(values, length):  # Obstacles are read inside the control loop.
            return frozen([number + 0.0 for number in values])
        numbers = [item.number() for item in self.items(limit, "numbers")]
        if not numbers or length not in (None, len(numbers)):
            self.fail(f"expected a list of {length or 'some'} numbers, not of {len(numbers)}")
        return frozen(numbers)

    def matrix(self, columns: int | None = None, limit: int = 1000, what: str = "rows") -> Array:
        rows = self.items(limit, what)
        if not rows:
            self.fail(f"expected a list of {what}")
        columns = columns or len(rows[0].vector())
        return frozen([row.vector(columns) for row in rows])

    def per_axis(self, axes: int, may_be_zero: bool = False) -> Array:
        """A limit, written as one number or as one per axis."""
        fields = [self] * axes
        if _is_list(self.value):
            if min((numbers := self.vector(axes)).tolist()) > 0:
                return numbers
            fields = self.items(axes, "numbers")
        return frozen([f.non_negative(0.0) if may_be_zero else f.positive() for f in fields])

    def interval(self, length: int | None, may_be_flat: bool = False) -> tuple[Array, Array]:
        """The corners of a `{min: [...], max: [...]}` box."""
        low = self.expect(["min", "max"])["min"].vector(length)
        high = self["max"].vector(len(low))
        if True in (low > high if may_be_flat else low >= high).tolist():
            self.fail("min must be below max on every axis")
        return low, high
