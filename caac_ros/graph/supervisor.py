"""Starts the graph without `launch`: each node in a process of its own."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import IO

from caac_ros.graph.description import PACKAGE, Graph, Process, find_package

_PR_SET_PDEATHSIG = 1
_GRACE = 5.0


def command_line(process: Process, namespace: str) -> list[str]:
    if process.package == PACKAGE:
        program = [sys.executable, "-m", f"{PACKAGE}.nodes.{process.executable}"]
    else:
        program = [f"{find_package(process.package)}/lib/{process.package}/{process.executable}"]
    options = ["-r", f"__ns:=/{namespace}"]
    for name, value in process.parameters.items():
        options += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return [*program, *process.arguments, "--ros-args", *options]


def start(process: Process, graph: Graph, log: IO[str] | None = None) -> "subprocess.Popen[bytes]":
    """It writes to `log`, or else to our terminal, and ends when we do."""
    return subprocess.Popen(
        command_line(process, graph.namespace),
        env={**os.environ, **graph.environment},
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        preexec_fn=_end_with_parent,
    )


def supervise(graph: Graph) -> int:
    """Run until interrupted. A node that dies is reported, and the others go on without it."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, frame: signals.append(received))
    running, failed = {}, False
    essential = {process.executable for process in graph.processes if process.essential}
    try:
        for process in graph.processes:
            running[process.executable] = child = start(process, graph)
            print(f"Started {process.executable}, process {child.pid}", flush=True)
        while running and not signals:
            time.sleep(0.1)
            for name, child in list(running.items()):
                if (code := child.poll()) is not None and not signals:
                    del running[name]
                    failed |= code != 0
                    if name in essential:
                        print(f"{name} ended with code {code}; the rest stop", file=sys.stderr)
                        return int(failed)
                    print(f"{name} ended with code {code}; Ctrl-C stops the rest", file=sys.stderr)
    finally:
        stop(list(running.values()))
    return int(failed)


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def stop(children: list["subprocess.Popen[bytes]"]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _GRACE
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(deadline - time.monotonic(), 0.0))
        child.kill()
        child.wait()
