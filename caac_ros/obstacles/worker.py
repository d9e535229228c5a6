"""A process for work that would hold up the control loop. A thread would still hold its GIL."""

import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from caac_ros.errors import CaacError
from caac_ros.obstacles.keeper import cause_of

Result = TypeVar("Result")
_NICENESS = 5


class Worker:
    """Calls functions one after the other. The process starts with the first job, or at once if
    there is a module to `preload`. It ends when this one does.
    """

    def __init__(self, *preload: str) -> None:
        self._preload, self._thread = preload, ThreadPoolExecutor(1)
        self._process = self._start() if preload else None

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Whatever goes wrong, the future raises a `CaacError`."""
        return self._thread.submit(self._call, function, arguments)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._end()

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-m", __name__, *self._preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the node.
        )

    def _end(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:  # Closes the pipes, and waits.
                pass

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            if self._process is None or self._process.poll() is not None:
                self._end()
                self._process = self._start()
            jobs, answers = self._process.stdin, self._process.stdout
            assert jobs and answers
            pickle.dump((function, arguments), jobs)
            jobs.flush()
            problem, result = pickle.load(answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end()
            raise CaacError("the process that works on it has ended; send it again") from None
        if problem:
            raise CaacError(problem)
        return result


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A compiled kernel goes by its name; Numba would send its code, to be compiled anew."""
        is_kernel = type(value).__name__ == "CPUDispatcher"
        return value.__name__ if is_kernel else NotImplemented


def _serve(preload: list[str]) -> None:
    if hasattr(os, "sched_setscheduler"):  # The nodes may have been started under chrt.
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    for module in preload:
        importlib.import_module(module)
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = "", function(*arguments)
            except Exception as error:
                answer = cause_of(error), None
            _Pickler(answers).dump(answer)
            answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
