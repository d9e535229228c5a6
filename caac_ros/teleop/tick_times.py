"""How long the filter's ticks take."""

import numpy as np

_BIN, _BINS = 1e-5, 5000  # s, up to 50 ms


class TickTimes:
    """A histogram of the whole run, so that it needs no more memory as that goes on."""

    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, dtype=int)

    def add(self, seconds: float) -> None:
        self._counts[min(int(seconds / _BIN), _BINS - 1)] += 1

    def percentile(self, percent: float) -> float:
        """In seconds, rounded up to 10 µs."""
        totals = self._counts.cumsum()
        return (int(totals.searchsorted(totals[-1] * percent / 100)) + 1) * _BIN
