"""Finding the files that a description names, such as `package://name/mesh.stl`."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from caac_ros.errors import ScenarioError

_NAME = re.compile(r"<name>\s*([^<\s]+)\s*</name>")


def resolve(name: str, folder: Path) -> Path:
    """An existing file, from a `package://` or `file://` address or a path relative to `folder`."""
    scheme, _, rest = name.strip().replace("\\", "/").rpartition("://")
    if scheme == "package":
        package, _, rest = rest.lstrip("/").partition("/")
        roots = list(package_folders(package, folder))
        advice = f"in the package at {roots[0]}" if roots else _not_found(package)
        # A package that was copied under another name is still one of the folders above.
        roots += [*_above(folder)][:3]
    elif scheme in ("", "file"):
        roots, advice = [folder], f"at {folder / os.path.expanduser(rest)}"
    else:
        raise ScenarioError(f"{name}: only package://, file:// and plain paths can be read")
    for root in roots:
        for path in (root / os.path.expanduser(rest), root / unquote(rest)):
            if os.path.isfile(path):
                return Path(os.path.abspath(path))
    raise ScenarioError(f"{name}: no such file {advice}")


def find_package(package: str, folder: Path) -> Path:
    for found in package_folders(package, folder):
        return found
    raise ScenarioError(f"{package}: no such package {_not_found(package)}")


def package_folders(package: str, folder: Path | None = None) -> Iterator[Path]:
    """Where the package is: by ament's index, `ROS_PACKAGE_PATH`, and those above `folder`."""
    for prefix in _search_path("AMENT_PREFIX_PATH"):
        if os.path.isdir(prefix / "share" / package):
            yield prefix / "share" / package
    for root in _search_path("ROS_PACKAGE_PATH"):
        manifests = (path for depth in range(4) for path in root.glob("*/" * depth + "package.xml"))
        yield from _named(package, [root, root / package])
        yield from _named(package, (path.parent for path in manifests))
    for parent in _above(folder) if folder else ():
        yield from _named(package, [parent, parent / package])


def _above(folder: Path) -> Iterator[Path]:
    for start in dict.fromkeys([Path(os.path.abspath(folder)), folder.resolve()]):
        yield from (start, *start.parents)


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _named(package: str, folders: Iterator[Path] | list[Path]) -> Iterator[Path]:
    for folder in folders:
        try:
            declared = _NAME.findall((folder / "package.xml").read_text(errors="replace"))[:1]
        except OSError:
            declared = []
        if package in (folder.name, *declared) and os.path.isdir(folder):
            yield folder


def _not_found(package: str) -> str:
    return f"here; source the workspace that has {package}, or add its folder to ROS_PACKAGE_PATH"
