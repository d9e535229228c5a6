"""Progress on standard error, for work that turns out to be long."""

import sys
import time

_PATIENCE = 1.0
_last_shown: float | None = None


def show_progress(stage: str, done: int, total: int) -> None:
    """Print a line at most once a second, and nothing during the first."""
    global _last_shown
    now = time.monotonic()
    if _last_shown is None:
        _last_shown = now
    if now - _last_shown >= _PATIENCE:
        _last_shown = now
        print(f"{stage}: {done} of {total}", file=sys.stderr, flush=True)
