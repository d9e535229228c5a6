"""How a long computation is getting on, and early advice on what would shorten it."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, Scenario

Progress = Callable[[str, int, int], None]

_LONG = 60.0  # seconds, like the others
_FIRST_ESTIMATE = 3.0
_STALLED = 8.0
_BEAT = 1.0


class Pace:
    """Passes progress on, and logs advice once, as soon as the work looks like taking a minute."""

    def __init__(
        self,
        scenario: Scenario | Problem,
        method: str,
        progress: Progress | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.cells: Sequence[Polytope] = ()
        self._scenario, self._method, self._progress = scenario, method, progress
        self._clock, self._advised, self._last = clock, False, ("", 0, 1)
        self._began = self._stage_began = self._advanced = self._reported = clock()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = self._reported = self._clock()
        if stage != self._last[0]:
            self._stage_began = self._advanced
        if (stage, done, total) != self._last:
            self._advanced, self._last = now, (stage, done, total)
        if self._progress is not None:
            self._progress(stage, done, total)
        spent = now - self._stage_began
        # Verifying the sets takes about half as long again.
        whole = spent * total / max(done, 1) * (1.5 if stage == "sets" else 1.0)
        long = spent > _FIRST_ESTIMATE and self._stage_began - self._began + whole > _LONG
        if (long or now - self._advanced > _STALLED) and not self._advised:
            self._advised = True
            logging.getLogger(__name__).warning(
                "%s: the sets may take over a minute; to shorten that, %s",
                self._scenario.source,
                ", or ".join(_advice(self._scenario, self._method, self.cells)),
            )

    def beat(self) -> None:
        """Repeat the last report now and then, from within one long step."""
        if self._clock() - self._reported >= _BEAT:
            self(*self._last)


def _advice(scenario: Scenario | Problem, method: str, cells: Sequence[Polytope]) -> Iterator[str]:
    """The most effective first."""
    if method != "auto":
        yield "use the default method"
    if isinstance(scenario, Problem):
        yield "use fewer coupled states, a longer time step or fewer unsafe regions"
        return
    if any((np.count_nonzero(cell.normals, axis=1) == 3).any() for cell in cells):
        yield "replace tilted solids with boxes, or with solids that are turned about one axis only"
    steps = (scenario.top_speed / scenario.acceleration_limit).max() / scenario.dt
    if steps > 10:
        yield f"lower velocity_limit or raise dt (a stop takes {steps:.0f} steps)"
    count = f" (they make {len(cells)} cells)" if len(cells) > 1 else ""
    yield f"use fewer obstacles and vertices, and upright boxes for round or slanted shapes{count}"
