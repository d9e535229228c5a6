"""Numba, with a cache that cannot go stale."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from caac_ros.files import cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])
_SETTINGS: Any = numba.config


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return _compile(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, _nrt=True)


def vector_kernel(function: Function) -> Function:
    """For a loop over finite numbers whose order does not matter: it may use SIMD."""
    return _compile(function, _nrt=False, fastmath={"nnan", "nsz", "reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    usual, _SETTINGS.CACHE_DIR = _SETTINGS.CACHE_DIR, _cache_folder()
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    finally:
        _SETTINGS.CACHE_DIR = usual


@cache
def _cache_folder() -> str:
    """One for each version of the kernels: Numba misses a change in a file that is called."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for folder in ("geometry", "filter/arm"):
        for path in sorted((package / folder).glob("*.py")):
            if b"kernel\n" in (source := path.read_bytes()):
                digest.update(source)
    home = package / "__pycache__" if os.access(package, os.W_OK) else cache_directory()
    return str(Path(_SETTINGS.CACHE_DIR or home) / f"kernels-{digest.hexdigest()[:16]}")
