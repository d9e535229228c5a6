"""The errors that this package raises on purpose."""

import importlib
from types import ModuleType


class CaacError(Exception):
    """Base of every error here. The message is one line that names the cause."""


class ScenarioError(CaacError):
    """A scenario, or another file that people write, is not valid."""


class ArtifactError(CaacError):
    """A stored file is damaged, stale or from a newer release."""


class SolverError(CaacError):
    """A solver is unknown, missing or unlicensed, or a set could not be computed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise CaacError(
            f"this needs {package} ({error}); install it, or this package's '{extra}' extra"
        ) from None
