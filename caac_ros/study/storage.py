"""The two kinds of file in a study folder: versioned documents, and journals that only grow."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from caac_ros.files import atomic_write, decode_text
from caac_ros.study.protocol import StudyError

FORMAT_VERSION = 1
Entry = TypeVar("Entry")


def write_document(path: Path, content: dict[str, Any]) -> None:
    with atomic_write(path) as stream:
        stream.write(json.dumps({"version": FORMAT_VERSION, **content}, indent=1).encode() + b"\n")


def read_document(path: Path, parse: Callable[[dict[str, Any]], Entry]) -> Entry:
    """`parse` of the document, which may raise the built-in errors for what it does not expect."""
    try:
        content = json.loads(decode_text(read_bytes(path)))
        if (version := content.pop("version")) > FORMAT_VERSION:
            raise StudyError(
                f"{path}: has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade caac_ros"
            )
        return parse(content)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StudyError(f"{path}: is damaged ({error}); restore it from a copy") from None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise StudyError(f"{path}: cannot be read ({error.strerror})") from None


class Journal:
    """A text file of whole lines. A last line that a crash cut short does not count."""

    def __init__(self, path: Path, header: str = "") -> None:
        self.path, self._header = path, header
        self._tail_checked = False

    def read(self, parse: Callable[[str], Entry]) -> list[Entry]:
        entries = []
        lines = self._whole_lines().decode("utf-8-sig", errors="replace").splitlines()
        for number, line in enumerate(lines, start=1):
            try:
                if line and line != self._header:
                    entries.append(parse(line))
            except (ValueError, KeyError, TypeError):
                raise StudyError(
                    f"{self.path}: line {number} is damaged; restore the file from a copy"
                ) from None
        return entries

    def append(self, line: str, *, sync: bool) -> None:
        """Once this returns, the line outlives the process; with `sync`, a power cut too."""
        try:
            with self.path.open("ab") as stream:
                if not self._tail_checked:
                    size = stream.truncate(len(self._whole_lines()))
                    line = f"{self._header}\n{line}" if self._header and not size else line
                stream.write(f"{line}\n".encode())
                stream.flush()
                if sync:
                    os.fsync(stream.fileno())
            self._tail_checked = True
        except OSError as error:
            self._tail_checked = False
            raise StudyError(f"{self.path}: cannot be written ({error.strerror})") from None

    def _whole_lines(self) -> bytes:
        data = read_bytes(self.path) if self.path.exists() else b""
        return data[: data.rfind(b"\n") + 1]
