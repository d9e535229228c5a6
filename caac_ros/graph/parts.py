"""What a graph is made of, and where ROS packages are found."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from caac_ros.errors import CaacError


@dataclass(frozen=True)
class Process:
    """When an `essential` one ends, so does the graph."""

    package: str
    executable: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    arguments: Sequence[str] = ()
    essential: bool = False


@dataclass(frozen=True)
class Include:
    """Another package's launch file."""

    package: str
    file: str
    arguments: Mapping[str, str]


@dataclass(frozen=True)
class Graph:
    namespace: str
    processes: list[Process]
    includes: list[Include]
    notes: list[str]

    @property
    def environment(self) -> dict[str, str]:
        # The matrices are tiny; idle BLAS threads would only spin on the cores that the nodes need.
        return {"OPENBLAS_NUM_THREADS": "1"}


def find_package(name: str) -> Path | None:
    """The install prefix of a ROS package in the sourced workspaces."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    marker = Path("share/ament_index/resource_index/packages") / name
    return next((prefix for prefix in prefixes if (prefix / marker).is_file()), None)


def need_packages(purpose: str, *packages: str) -> Path:
    """The first package's prefix, once all are known to be installed."""
    prefixes = {package: find_package(package) for package in packages}
    missing = [package for package, prefix in prefixes.items() if prefix is None]
    if missing:
        raise CaacError(
            f"{purpose} needs the ROS package{'s' * (len(missing) > 1)} {', '.join(missing)}; "
            "install and source that"
        )
    return prefixes[packages[0]] or Path()
