"""Who drives: the gamepad, or one of the streams."""

from collections.abc import Callable

from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.latch import PRESS_AGAIN
from caac_ros.teleop.streams import JointStream, Stream
from caac_ros.teleop.wishes import Command, Wish

START_AGAIN = "pause the stream and start it again, or press the arm button"


class Sources:
    """A stream drives until it stops, but a hand on the deadman takes the arm from any stream.

    `stream` is the one that drives, or did last; None stands for the gamepad. This is the latch's
    `Buttons`.
    """

    def __init__(self, gamepad: Gamepad, timeout: float, check: Callable[[Command], str]) -> None:
        self.gamepad, self._timeout = gamepad, timeout
        self.twist, self.pose = Stream("twist", timeout, check), Stream("pose", timeout, check)
        self.joints = JointStream("joint", timeout, check)
        self._streams = (self.twist, self.pose, self.joints)
        self.stream: Stream | None = None
        self._spent_presses, self._seen_armings, self.have_driven = -1, 0, False

    @property
    def armings(self) -> int:
        return self.gamepad.armings

    @property
    def pressed_anew(self) -> bool:
        if self.stream is None:
            return self.gamepad.driving_press > self._spent_presses
        return not self.stream.spent

    @property
    def remedy(self) -> str:
        """What the source must do after a fault."""
        return PRESS_AGAIN if self.stream is None else START_AGAIN

    def spend_presses(self) -> None:
        self._spent_presses = self.gamepad.presses
        # A program may well be started first, and cannot see the nodes stumble to their feet.
        for stream in self._streams:
            stream.spent |= self.have_driven

    def name(self, now: float) -> str:
        """Of the source that has the arm, or nothing."""
        if self.stream is None:
            return self.gamepad.name if self.gamepad.held(now) else ""
        return self.stream.name if self.stream.live(now) else ""

    def read(self, now: float) -> tuple[Wish | None, str]:
        """What the source that drives asks for, and what forbids obeying it, if anything."""
        stick, problem = self.gamepad.read(now)
        if self.armings != self._seen_armings:
            self._seen_armings = self.armings
            for stream in self._streams:
                stream.spent = False
        live = [stream for stream in self._streams if stream.live(now)]
        if self.gamepad.held(now):
            # Letting go of the deadman must stop the arm, and not hand it to a program.
            for stream in live:
                stream.spent |= stream is self.stream or now - stream.began > self._timeout
            self.stream = None
        elif live and (self.stream not in live or not self.pressed_anew):
            self.stream = min(live, key=lambda stream: (stream.spent, stream.began))
        if self.stream is None:
            return stick, problem
        return self.stream.command, self.stream.problem(now)
