"""Progress on standard error, for work that turns out to be long."""

import sys
import time

_PATIENCE = 1.0


class ProgressPrinter:
    """Prints a line at most once a second, and nothing during the first."""

    def __init__(self) -> None:
        self._last_shown = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() - self._last_shown >= _PATIENCE:
            self._last_shown = time.monotonic()
            print(f"{stage}: {done} of {total}", file=sys.stderr, flush=True)
