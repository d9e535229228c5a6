"""Which of the open pages drives."""

from collections.abc import Callable

from caac_ros.cockpit.messages import Stick

RELEASED = Stick()
LET_GO_AFTER = 0.3
VACATE_AFTER = 3.0


class HeldOverGuard:
    """Keeps a deadman that was held through a page's silence from passing for a new press."""

    def __init__(self) -> None:
        self._lapsed = False

    def admit(self, stick: Stick) -> Stick:
        # The seat lets go with RELEASED itself; what a page sends is at most equal to it.
        self._lapsed = stick is RELEASED or (self._lapsed and stick.deadman)
        return RELEASED if self._lapsed else stick


class Seat:
    """Passes on the sticks of one driver at a time. Times are in seconds.

    A page takes the free seat only with a released stick, so one that is held over while someone
    else drives cannot jerk the robot when they leave.
    """

    def __init__(self, on_stick: Callable[[Stick], None]) -> None:
        self._on_stick = on_stick
        self.driver: object | None = None
        self._heard_at = 0.0
        self._holding = False

    def offer(self, page: object, stick: Stick, now: float) -> None:
        if self.driver is None and stick == RELEASED:
            self.driver = page
        if self.driver is page:
            self._heard_at, self._holding = now, True
            self._on_stick(stick)

    def leave(self, page: object) -> None:
        if self.driver is page:
            self.driver = None
            self._let_go()

    def watch(self, now: float) -> None:
        """Let go for a silent driver, who keeps the seat through a short hiccup."""
        if now - self._heard_at > LET_GO_AFTER:
            self._let_go()
        if now - self._heard_at > VACATE_AFTER:
            self.driver = None

    def _let_go(self) -> None:
        if self._holding:
            self._holding = False
            self._on_stick(RELEASED)
