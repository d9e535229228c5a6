"""The `.npz` file that holds a scenario's sets. docs/scenarios.md describes the format."""

import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ArtifactError
from caac_ros.files import atomic_write
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Problem, Scenario, scenario_from_dict
from caac_ros.scenario.loader import linear

KIND, VERSION = "safe-set artifact", 1
MAX_UNPACKED_BYTES = 2_000_000_000


def write(
    path: str | Path, scenario: Scenario | Problem, polytopes: Sequence[Polytope], method: str
) -> None:
    content = {
        "kind": KIND,
        "format_version": VERSION,
        "scenario": json.dumps(scenario.to_dict()),
        "method": method,
        "normals": np.vstack([polytope.normals for polytope in polytopes]),
        "offsets": np.concatenate([polytope.offsets for polytope in polytopes]),
        "facets": np.array([len(polytope) for polytope in polytopes], dtype=np.int64),
    }
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in content.items()}
    with atomic_write(path) as stream:
        np.savez_compressed(stream, checksum=_checksum(arrays), **arrays)


def read(path: str | Path) -> tuple[Scenario | Problem, list[Polytope], str]:
    arrays = _checked_arrays(path)
    try:
        scenario = linear(scenario_from_dict(json.loads(str(arrays["scenario"])), str(path)))
        normals = arrays["normals"].reshape(arrays["facets"].sum(), scenario.system.states)
        ends = np.cumsum(arrays["facets"])[:-1]
        rows = zip(np.split(normals, ends), np.split(arrays["offsets"], ends), strict=True)
        return scenario, [Polytope(*pair) for pair in rows], str(arrays["method"])
    except (KeyError, TypeError, ValueError):
        raise ArtifactError(f"{path}: its arrays do not fit together; make it again") from None


def _checked_arrays(path: str | Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as packed:
            size = sum(entry.file_size for entry in packed.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ArtifactError(f"{path}: unpacks past the limit of {MAX_UNPACKED_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as stored:
            arrays = {name: np.asarray(stored[name]) for name in stored.files}
        kind, version = str(arrays["kind"]), int(arrays["format_version"])
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise ArtifactError(f"{path}: cannot be read ({error.strerror})") from None
    except ArtifactError:
        raise
    except Exception:  # Damage surfaces as almost any error, from zipfile, zlib or NumPy.
        raise ArtifactError(f"{path}: truncated, damaged or not a caac {KIND} file") from None
    if kind != KIND:
        raise ArtifactError(f"{path}: holds a {kind[:40]}, not a {KIND}")
    if version > VERSION:
        raise ArtifactError(
            f"{path}: format version {version} is newer than this release reads ({VERSION}); "
            "upgrade caac_ros"
        )
    if str(arrays.pop("checksum", "")) != _checksum(arrays):
        raise ArtifactError(f"{path}: altered since it was written (wrong checksum); make it again")
    return arrays


def _checksum(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
