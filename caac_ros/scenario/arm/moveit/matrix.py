"""The `AllowedCollisionMatrix`."""

import itertools
from collections.abc import Collection

from caac_ros.robot.description import Pair
from caac_ros.scenario.arm.moveit import values
from caac_ros.scenario.field import Field


class Matrix:
    """A pair's own entry counts first. Without one, every default of the two must allow it."""

    def __init__(self, field: Field) -> None:
        if field.given:
            keys = ["entry_names", "entry_values", "default_entry_names", "default_entry_values"]
            field.expect(optional=keys)
        self.names = values.names(field["entry_names"])
        defaults = values.names(field["default_entry_names"])
        flags = _flags(field["default_entry_values"], len(defaults))
        self._defaults = dict(zip(defaults, flags, strict=True))
        rows = values.entries(field["entry_values"], "rows")
        if len(rows) != len(self.names):
            field["entry_values"].fail(f"expected {len(self.names)} rows, not {len(rows)}")
        self._entries: dict[Pair, bool] = {}
        for name, row in zip(self.names, rows, strict=True):
            flags = _flags(row["enabled"] if isinstance(row.value, dict) else row, len(rows))
            for other, flag in zip(self.names, flags, strict=True):
                pair = Pair((name, other))
                self._entries[pair] = flag and self._entries.get(pair, True)

    def __bool__(self) -> bool:
        return bool(self.names or self._defaults)

    def allowed(self, known: Collection[str]) -> set[Pair]:
        """Among the `known` links and obstacles."""
        free = [name for name in known if self._defaults.get(name)]
        others = [name for name in known if self._defaults.get(name, True)]
        pairs = {*map(Pair, itertools.product(free, others)), *self._entries}
        return {
            pair
            for pair in pairs
            if len(pair) == 2 and self._entries.get(pair, True) and all(n in known for n in pair)
        }


def _flags(field: Field, count: int) -> list[bool]:
    flags = [values.truth(entry) for entry in values.entries(field, "flags")]
    if len(flags) != count:
        field.fail(f"expected true or false for each of {count} names, not for {len(flags)}")
    return flags
