"""Numba, with a cache that cannot go stale."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from caac_ros.files import cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])
_SETTINGS: Any = numba.config


def routine(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, so that its arrays need no reference counts."""
    return register_jitable(_nrt=False, error_model="numpy")(function)


def vector_routine(function: Function) -> Function:
    """A routine that loops over finite numbers whose order does not matter: it may use SIMD."""
    liberties = {"nnan", "nsz", "reassoc", "contract"}
    return register_jitable(_nrt=False, fastmath=liberties)(function)


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled with its routines at the first call, once."""
    usual, _SETTINGS.CACHE_DIR = _SETTINGS.CACHE_DIR, _cache_folder()
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        _SETTINGS.CACHE_DIR = usual


def bound_to(function: Function, *arguments: Any) -> Function:
    """A kernel's code for the types of these arguments. It trusts every later call to have them.

    That saves Numba's look at each array, which takes as long as a simple step.
    """
    types = tuple(numba.typeof(argument) for argument in arguments)
    return cast(Function, cast(Any, function).compile(types))


def is_cached(function: Callable[..., Any]) -> bool:
    return any(Path(_cache_folder()).glob(f"*/*.{function.__name__}-*.nbc"))


@cache
def _cache_folder() -> str:
    """One for each version of the kernels: Numba misses a change in a file that is called."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for folder in ("geometry", "filter/arm"):
        for path in sorted((package / folder).glob("*.py")):
            if re.search(rb"@(kernel|\w*routine)", source := path.read_bytes()):
                digest.update(source)
    home = package / "__pycache__" if os.access(package, os.W_OK) else cache_directory()
    return str(Path(_SETTINGS.CACHE_DIR or home) / f"kernels-{digest.hexdigest()[:16]}")
