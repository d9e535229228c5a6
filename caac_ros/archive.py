"""Versioned, checksummed `.npz` files without pickle: the container of artifacts and run logs."""

import hashlib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ArtifactError
from caac_ros.files import atomic_write
from caac_ros.polytope import Array

MAX_UNPACKED_BYTES = 2_000_000_000


def write_archive(path: str | Path, kind: str, version: int, content: Mapping[str, Any]) -> None:
    arrays = {"kind": kind, "format_version": version, **content}
    arrays = {name: np.asarray(value) for name, value in arrays.items()}
    with atomic_write(path) as stream:
        np.savez_compressed(stream, checksum=_checksum(arrays), **arrays)


def read_archive(path: str | Path, kinds: Mapping[str, int]) -> dict[str, Array]:
    """The arrays of a file whose kind is in `kinds`, which gives the newest version of each."""
    wanted = " or ".join(kinds)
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
        raise ArtifactError(f"{path}: truncated, damaged or not a caac {wanted} file") from None
    if kind not in kinds:
        raise ArtifactError(f"{path}: holds a {kind[:40]}, not a {wanted}")
    if version > kinds[kind]:
        raise ArtifactError(
            f"{path}: format version {version} is newer than this release reads "
            f"({kinds[kind]}); upgrade caac_ros"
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
