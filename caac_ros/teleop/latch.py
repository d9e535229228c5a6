"""What keeps the arm stopped after a fault, until the operator asks for motion anew."""

from collections.abc import Sequence
from typing import Protocol

PRESS_AGAIN = "release the deadman and press it again"
NOT_ARMED = "not armed: press the arm button"


class Buttons(Protocol):
    """Counts, so that no press falls between two ticks.

    `presses` counts every source's deadman. `driving_press` is that count at the latest press of
    the source that drives, or 0 if it has made none.
    """

    @property
    def presses(self) -> int: ...
    @property
    def driving_press(self) -> int: ...
    @property
    def armings(self) -> int: ...


class Latch:
    """`fault` is the first cause of the stop that is latched, if one is."""

    def __init__(self, buttons: Buttons, require_arming: bool) -> None:
        self._buttons, self._require_arming = buttons, require_arming
        self._spent_presses, self._spent_armings, self._was_ready = -1, 0, False
        self.fault = ""

    @property
    def armed(self) -> bool:
        return not self._require_arming or self._buttons.armings > self._spent_armings

    @property
    def pressed_anew(self) -> bool:
        """Whether the source that drives has pressed its deadman since the last fault."""
        return self._buttons.driving_press > self._spent_presses

    def review(self, faults: Sequence[str], missing: Sequence[str], pushing: bool) -> None:
        """Take in what is wrong at this tick, and whether the operator is asking for motion.

        What is `missing` at the start is waited for. Once it has been there, its loss is a fault.
        """
        latching = [*faults, *(missing if self._was_ready else ())]
        if latching:
            self.fault = self.fault or latching[0]
        elif self.pressed_anew:
            self.fault = ""
        if latching or (missing and pushing):
            self._spent_presses = self._buttons.presses
        if faults or missing:
            self._spent_armings = self._buttons.armings
        else:
            self._was_ready = True
