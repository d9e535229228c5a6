"""Finds Gazebo Harmonic, or installs it from conda-forge: `python -m` this module."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from caac_ros.errors import CaacError
from caac_ros.files import cache_directory

PACKAGES = ("gz-sim8", "gz-sim8-python", "gz-math7-python", "gz-tools2")
_CHANNEL = ("--override-channels", "-c", "conda-forge")
_INSTALLERS = ("micromamba", "mamba", "conda")
# Ours, or those of the ROS wheels, would break Gazebo's own Python and libraries.
_FOREIGN = ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV", "LD_LIBRARY_PATH", "GZ_CONFIG_PATH")


@dataclass(frozen=True)
class Harmonic:
    """A `gz` command with Python bindings. `prefix` is None for a script that starts another."""

    gz: Path
    prefix: Path | None

    def environment(self) -> dict[str, str]:
        """As if its conda environment had been activated, and ours had not."""
        if self.prefix is None:
            return {name: value for name, value in os.environ.items() if name not in _FOREIGN}
        conda, prefix = (self.prefix / "conda-meta").is_dir(), self.prefix
        variables = {n: value for n, value in os.environ.items() if not (conda and n in _FOREIGN)}
        # `gz` takes its Ruby from the PATH, and its Python looks there for its own home.
        variables["PATH"] = os.pathsep.join([str(prefix / "bin"), *os.get_exec_path()])
        if conda:
            variables["CONDA_PREFIX"] = str(prefix)
            variables["OGRE_RESOURCE_PATH"] = str(prefix / "lib" / "OGRE")
            variables["OGRE2_RESOURCE_PATH"] = str(prefix / "lib" / "OGRE-Next")
        return variables


def own_prefix() -> Path:
    return cache_directory() / "gazebo"


def find_harmonic() -> Harmonic | None:
    """The first on the PATH, or else the one that `install` made."""
    for folder in [*os.get_exec_path(), str(own_prefix() / "bin")]:
        if found := shutil.which("gz", path=folder):
            gz = Path(found).resolve()
            prefix = gz.parent.parent
            if any(prefix.glob("lib*/python3*/*-packages/gz/sim8*")):
                return Harmonic(gz, prefix)
            if not (prefix / "share" / "gz").is_dir() and _starts_harmonic(gz):
                return Harmonic(gz, None)
    return None


def need_harmonic() -> Harmonic:
    if (harmonic := find_harmonic()) is None:
        raise CaacError(
            "the gazebo backend needs Gazebo Harmonic with its Python bindings; get it with "
            f"micromamba, mamba or conda: {' '.join(_command('micromamba'))}"
        )
    return harmonic


def install() -> None:
    """Do nothing if it is there. With no installer, the error says what to run."""
    installer = next(filter(shutil.which, _INSTALLERS), None)
    if installer and find_harmonic() is None:
        print(f"Installing Gazebo Harmonic, 3 GB, in {own_prefix()}", flush=True)
        if subprocess.run(_command(installer), stdin=subprocess.DEVNULL).returncode:
            raise CaacError(f"{installer} could not install Gazebo; its output is above")
    need_harmonic()


def _command(installer: str) -> list[str]:
    return [installer, "create", "-y", "-p", str(own_prefix()), *_CHANNEL, *PACKAGES]


def _starts_harmonic(script: Path) -> bool:
    with suppress(OSError, subprocess.SubprocessError):
        command, variables = (
            [str(script), "sim", "--versions"],
            Harmonic(script, None).environment(),
        )
        return subprocess.check_output(command, env=variables, timeout=60).startswith(b"8.")
    return False


if __name__ == "__main__":
    try:
        install()
    except CaacError as error:
        sys.exit(f"error: {error}")
