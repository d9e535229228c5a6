"""What keeps the arm stopped after a fault, until the operator asks for motion anew."""

from collections.abc import Sequence
from typing import Protocol

PRESS_AGAIN = "release the deadman and press it again"
NOT_ARMED = "not armed: press the arm button"


class Buttons(Protocol):
    """`pressed_anew`: the source that drives has asked for motion since `spend_presses`."""

    @property
    def pressed_anew(self) -> bool: ...
    @property
    def armings(self) -> int: ...
    def spend_presses(self) -> None: ...


class Latch:
    """`fault` is the first cause of the stop that is latched, if one is."""

    def __init__(self, buttons: Buttons, require_arming: bool) -> None:
        self._buttons, self._require_arming = buttons, require_arming
        self._spent_armings, self._was_ready = 0, False
        self.fault, self.waits_for_press = "", False

    @property
    def armed(self) -> bool:
        return not self._require_arming or self._buttons.armings > self._spent_armings

    def review(self, faults: Sequence[str], missing: Sequence[str], pushing: bool) -> None:
        """Take in what is wrong at this tick, and whether the operator is asking for motion.

        What is `missing` at the start is waited for. Once it has been there, its loss is a fault.
        """
        latching = [*faults, *(missing if self._was_ready else ())]
        self.waits_for_press = not latching
        if latching:
            self.fault = self.fault or latching[0]
        elif self._buttons.pressed_anew:
            self.fault = ""
        if latching or (missing and pushing):
            self._buttons.spend_presses()
        if faults or missing:
            self._spent_armings = self._buttons.armings
        else:
            self._was_ready = True
