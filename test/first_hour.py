"""`caac doctor` and `caac teach` as a person runs them, in a process of their own."""

import subprocess
import sys

CAAC = [sys.executable, "-u", "-m", "caac_ros.cli.main"]


def doctor(graph, *flags):
    """Its exit code and its output, with single spaces."""
    command = [*CAAC, "doctor", "--namespace", graph.namespace, "--seconds", "1", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "problems: " in done.stdout, done.stderr
    return done.returncode, " ".join(done.stdout.split())


class Teaching:
    """Use as a context manager. `say` types a line, and returns once the next prompt shows."""

    def __init__(self, *arguments):
        self.process = subprocess.Popen(
            [*CAAC, "teach", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        self._answer()
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.communicate()

    def say(self, line):
        print(line, file=self.process.stdin, flush=True)
        return self._answer()

    def _answer(self):
        text = ""
        while not text.endswith("> ") and (letter := self.process.stdout.read(1)):
            text += letter
        return text
