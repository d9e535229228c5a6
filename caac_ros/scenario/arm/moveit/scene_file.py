"""Files that hold a planning scene: the message as YAML, or the `.scene` text that RViz exports."""

import re
from pathlib import Path
from typing import Any, NoReturn

from caac_ros.errors import ScenarioError
from caac_ros.scenario.arm.moveit.shapes import DIMENSIONS, LISTS
from caac_ros.scenario.field import MAX_MAGNITUDE, Field
from caac_ros.scenario.yaml_file import read_text, read_yaml

MAX_SCENE_BYTES = 30_000_000
_YAML_ROOM = 10  # times a scenario file's limits, since meshes are written out
_OBJECT = re.compile(r"^\s*\*", re.MULTILINE)


def read_scene_file(path: Path) -> Field:
    """As a `PlanningScene` message."""
    if path.suffix.lower() == ".scene":
        return Field(_SceneText(path).message(), str(path))
    message = Field(read_yaml(path, _YAML_ROOM), str(path))
    if isinstance(message.value, dict) and message.value.keys() == {"scene"}:
        return message["scene"]  # the answer of the get_planning_scene service
    if isinstance(message.value, dict) and "collision_objects" in message.value:
        return Field({"world": message.value}, str(path))
    return message


class _SceneText:
    """Read word by word, as MoveIt does. The new layout adds each object's pose and subframes."""

    def __init__(self, path: Path) -> None:
        text = read_text(path, MAX_SCENE_BYTES).translate({0x2212: "-", 0x1A: None, 0xFEFF: None})
        lines = [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
        if lines and lines[0][1] != "." and not _OBJECT.match(lines[0][1]):
            del lines[0]  # the scene's name, which may be blank
        self._path, self._lines, self._number = path, lines[::-1], 1
        self._words: list[str] = []

    def message(self) -> dict[str, Any]:
        objects = []
        while (line := self._line()) != ".":
            if not line.startswith("*"):
                self._fail(f"expected '* name' or the closing '.', not '{line[:40]}'")
            objects.append(self._object(line[1:].strip()))
        if self._lines:
            self._fail("there is more after the closing '.', which would be lost; remove the dot")
        return {"world": {"collision_objects": objects}}

    def _object(self, name: str) -> dict[str, Any]:
        body: dict[str, Any] = {"id": name, **{key: [] for key in (*LISTS, *LISTS.values())}}
        if new_layout := bool(self._lines) and len(self._lines[-1][1].split()) > 1:
            body["pose"] = self._pose()
        for _ in range(self._count()):
            key, shape = self._shape()
            body[key].append(shape)
            body[LISTS[key]].append(self._pose())
            self._numbers(4)  # the colour
        for _ in range(self._count() if new_layout else 0):
            self._word(), self._pose()  # Nothing in such a file can refer to a subframe.
        return body

    def _shape(self) -> tuple[str, dict[str, Any]]:
        kind = self._word().lower()
        if kind == "plane":
            return "planes", {"coef": self._numbers(4)}
        if kind == "mesh":
            counts = {"vertices": self._count(), "triangles": self._count()}
            return "meshes", {k: [self._numbers(3) for _ in range(n)] for k, n in counts.items()}
        if kind not in DIMENSIONS:
            self._fail(f"'{kind[:40]}' is none of {', '.join(DIMENSIONS)}, plane, mesh")
        size = self._numbers(DIMENSIONS[kind])
        # Here the radius comes before the height; in the message it is the other way round.
        return "primitives", {"type": kind, "dimensions": size[::-1] if len(size) == 2 else size}

    def _pose(self) -> dict[str, list[float]]:
        return {"position": self._numbers(3), "orientation": self._numbers(4)}

    def _count(self) -> int:
        if not (word := self._word()).isdecimal() or len(word) > 9:
            self._fail(f"expected a count, not '{word[:40]}'")
        return int(word)

    def _numbers(self, count: int) -> list[float]:
        numbers = []
        for _ in range(count):
            try:
                numbers.append(float(word := self._word()))
            except ValueError:
                self._fail(
                    f"expected a number like 0.003, with no unit or comma, not '{word[:40]}'"
                )
            if not abs(numbers[-1]) <= MAX_MAGNITUDE:
                self._fail(f"expected a finite number, not '{word[:40]}'")
        return numbers

    def _word(self) -> str:
        if not self._words:
            self._words = self._line().split()[::-1]
        return self._words.pop()

    def _line(self) -> str:
        if self._words:
            self._fail(f"'{self._words[-1][:40]}' is one value too many")
        if not self._lines:
            self._fail("the file ends before its closing '.'; it may have been cut short")
        self._number, line = self._lines.pop()
        return line

    def _fail(self, problem: str) -> NoReturn:
        raise ScenarioError(f"{self._path}: line {self._number}: {problem}")
