"""A message's small fields, as ROS 1, ROS 2 and MotionBenchMaker each write them."""

import math
from collections.abc import Sequence

import numpy as np

from caac_ros.geometry.poses import IDENTITY, from_quaternion, pose_from
from caac_ros.polytope import Array
from caac_ros.scenario.field import MAX_MAGNITUDE, Field

MAX_ENTRIES = 5000
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BASE64_BYTES = ("aa==", "aq==", "ag==", "aw==")


def part(field: Field, *keys: str) -> Field:
    """A field within fields, any of which may be absent."""
    for key in keys:
        if field.given and not isinstance(field.value, dict):
            field.fail(f"expected 'key: value' entries, such as {key}")
        field = field[key]
    return field


def entries(field: Field, what: str, limit: int = MAX_ENTRIES) -> list[Field]:
    _check_whole(field)
    return field.items(limit, what)


def names(field: Field) -> list[str]:
    return [entry.text("") for entry in entries(field, "names")]


def frame_of(field: Field) -> str:
    return part(field, "header", "frame_id").text("").lstrip("/")


def truth(field: Field) -> bool:
    if (word := field.text("false").lower()) not in _TRUTHS:
        field.fail(f"expected true or false, not '{word[:40]}'")
    return _TRUTHS[word]


def constant(field: Field, words: Sequence[str], first: int) -> str:
    """One of `words`, given as itself, or as its number from `first` on in digits or a byte."""
    value = field.value.decode("latin-1") if isinstance(field.value, bytes) else field.value
    written = "0" if value is None else str(value).strip().lower()
    for number, word in enumerate(words, start=first):
        if written in (word, str(number), chr(number), *_BASE64_BYTES[number : number + 1]):
            return word
    valid = ", ".join(f"{word} ({number})" for number, word in enumerate(words, start=first))
    return field.fail(f"{written[:40]!r} is not supported; use {valid}")


def coordinates(field: Field, axes: str) -> Array:
    """From a list, or from a mapping, in which an axis that is left out is zero."""
    if isinstance(field.value, dict):
        field.expect([axis for axis in axes if axis in field.value], axes)
        return np.array([field[axis].number(0.0) for axis in axes])
    return field.vector(len(axes)) if field.given else np.zeros(len(axes))


def pose(field: Field, shift: str = "position", turn: str = "orientation") -> Array:
    """As in MoveIt, a quaternion is normalised, and one of zeros means no turn."""
    if not field.given:
        return IDENTITY
    position = coordinates(field.expect(optional=[shift, turn])[shift], "xyz")
    x, y, z, w = coordinates(field[turn], "xyzw").tolist()
    if math.hypot(x, y, z, w) == 0:
        return pose_from(position)
    return pose_from(position, from_quaternion(x, y, z, w))


def transform(field: Field) -> Array:
    return pose(field, "translation", "rotation")


def triples(field: Field, what: str, limit: int) -> Array:
    """A mesh's points or triangles, which may be many."""
    _check_whole(field)
    try:
        rows = [
            row.get("vertex_indices", None) if isinstance(row, dict) and "x" not in row else row
            for row in field.value[: limit + 1]
        ]
        table = np.array([[r[a] for a in "xyz"] if isinstance(r, dict) else r for r in rows], float)
        if len(table) <= limit and table.shape[1:] == (3,) and np.abs(table).max() < MAX_MAGNITUDE:
            return table
    except (TypeError, ValueError, KeyError):
        pass  # The slow way names what is wrong.
    if not (items := field.items(limit, what)):
        field.fail(f"expected a list of {what}")
    wrapped = [isinstance(item.value, dict) and "vertex_indices" in item.value for item in items]
    return np.array(
        [
            item["vertex_indices"].vector(3) if inner else coordinates(item, "xyz")
            for item, inner in zip(items, wrapped, strict=True)
        ]
    )


def _check_whole(field: Field) -> None:
    if isinstance(field.value, list) and field.value[-1:] == ["..."]:
        field.fail("the list was cut short; dump it with ros2 topic echo --full-length")
