"""Reading text as people save it, writing without loss, and finding the shipped files."""

import codecs
import logging
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from caac_ros.errors import CaacError, ScenarioError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, the Western Windows code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace").lstrip("\ufeff")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


@contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once it has been written whole."""
    target = Path(path)
    draft = target.parent / f".{target.name}.{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CaacError(f"{target}: cannot be written ({error.strerror})") from None


def cache_directory() -> Path:
    """Where results are kept that can be computed again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "caac_ros"


def config_directory() -> Path:
    """The shipped `config` folder, in a checkout or under an install prefix."""
    for parent in Path(__file__).resolve().parents[1:]:
        if (parent / "resource" / "caac_ros").is_file():
            return parent / "config"
        if (parent / "share" / "caac_ros" / "config").is_dir():
            return parent / "share" / "caac_ros" / "config"
    raise CaacError("the shipped config folder is missing; reinstall caac_ros")


def find_config(name: str | Path, kind: str, folder: str = "") -> Path:
    """Resolve a path, or the name of a shipped file with or without `.yaml`."""
    path = Path(name).expanduser()
    if os.path.isfile(path):
        return path
    shipped = {file.stem: file for file in sorted((config_directory() / folder).glob("*.yaml"))}
    found = shipped.get(str(name).removesuffix(".yaml"))
    if found is None:
        raise ScenarioError(f"{name}: no such {kind} file; the shipped ones: {', '.join(shipped)}")
    for warning in shipped_instead(name, found):
        logging.getLogger(__name__).warning("%s", warning)
    return found


def shipped_instead(name: str | Path, found: Path) -> list[str]:
    """A warning if `find_config` found a shipped file, where the user may mean their own."""
    if os.path.isfile(Path(name).expanduser()):
        return []
    for own in (f"{found.stem}.yaml", f"{found.stem}.yml"):
        if os.path.isfile(own) and not os.path.samefile(own, found):
            return [f"the shipped file {found} is in use, not your {own}; for yours, name it so"]
    if str(name) == found.stem:
        return []
    return [f"there is no {name} in the current folder, so the shipped file {found} is in use"]
