"""Gazebo's process, and the line to the stepper inside it."""

import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

from caac_ros.errors import CaacError
from caac_ros.sim.gazebo.install import Harmonic
from caac_ros.sim.gazebo.world import NAME, plugin

STEPPER = plugin("PythonSystemLoader", "<module_name>caac_stepper</module_name>")
_PATIENCE = 120  # s, enough for a cold start on a busy machine
_GRACE = 2


class GazeboEnded(CaacError):
    """Somebody closed Gazebo's window, or asked its server to stop."""


class Server:
    """`gz sim` on a world that has the `STEPPER`. It ends when this process does.

    The world's folder goes with it. Its traffic stays on loopback and in `partition`, unless
    GZ_IP or GZ_PARTITION say otherwise.
    """

    def __init__(self, harmonic: Harmonic, world: Path, partition: str, window: bool) -> None:
        self._gz, self._log = str(harmonic.gz), world.with_suffix(".log")
        self._socket, theirs = socket.socketpair()
        # Gazebo's loader insists on importing this module, which its packages do not bring.
        (world.parent / "sdformat14.py").touch()
        modules = [str(Path(__file__).parent / "plugin"), str(world.parent)]
        self._variables = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}
        self._variables |= harmonic.environment()
        self._variables |= {"PYTHONPATH": os.pathsep.join(modules), "PYTHONNOUSERSITE": "1"}
        self.partition = self._variables["GZ_PARTITION"]
        with theirs, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [self._gz, "sim", "-r", "-v", "1", *([] if window else ["-s"]), str(world)],
                env={**self._variables, "CAAC_SOCKET": str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is ours to handle.
            )
        self._socket.settimeout(_PATIENCE)
        self._answers = self._socket.makefile("rb")

    def ask(self, request: dict[str, Any]) -> Any:
        try:
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            if line := self._answers.readline():
                return json.loads(line)
        except TimeoutError:
            raise CaacError(f"Gazebo does not answer{self._last_words()}") from None
        except ConnectionError:
            pass
        with suppress(subprocess.TimeoutExpired):
            if self._process.wait(_PATIENCE) == 0 and not self._last_words():
                raise GazeboEnded("Gazebo has ended")
        raise CaacError(f"Gazebo failed with code {self._process.poll()}{self._last_words()}")

    def call(self, service: str, kind: str, request: str) -> None:
        """One of the world's services. `request` is a gz.msgs `kind`, in Protocol Buffers' text."""
        command = [self._gz, "service", "-s", f"/world/{NAME}/{service}", "--req", request]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"]
        command += ["--timeout", str(1000 * _PATIENCE)]
        result = subprocess.run(command, env=self._variables, capture_output=True, text=True)
        if "data: true" not in result.stdout:
            raise CaacError(f"Gazebo refused to {service}: {' '.join(result.stderr.split())}")

    def close(self) -> None:
        self._answers.close()
        self._socket.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        # The server and the window each have a process group of their own, but share its session.
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with suppress(ProcessLookupError, PermissionError):
                if os.getsid(pid) == self._process.pid:
                    os.kill(pid, signal.SIGKILL)
        self._process.wait()
        shutil.rmtree(self._log.parent, ignore_errors=True)

    def _last_words(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return f": {' '.join(' '.join(lines[-3:]).split())}" if lines else ""
