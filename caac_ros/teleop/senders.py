"""Whether more than one publisher is speaking on a topic."""

import math
from dataclasses import dataclass

RIVALRY_LASTS = 1.5  # s after the last sign of it, which spans a rival that sends once a second
_REMEMBERED = 2.5
_LONGEST_SKIP = 200


@dataclass(eq=False)
class _Sender:
    number: int
    heard: float


class Senders:
    """Tells publishers apart by the numbers that DDS gives their messages, each counting up.

    ROS does not say who sent a message, and its graph lists publishers that are silent or were
    killed. A sender that takes over from another is a restart; senders that take turns are rivals.
    """

    def __init__(self) -> None:
        self._senders: list[_Sender] = []  # The one heard last comes first.
        self._took_turns = -math.inf

    def hear(self, now: float, number: int | None) -> bool:
        """Whether this message has another sender than the last. None is a message unnumbered."""
        if number is None:
            return False
        if len(self._senders) == 1 and 0 < number - self._senders[0].number <= _LONGEST_SKIP:
            self._senders[0].number, self._senders[0].heard = number, now
            return False
        latest, *others = self._senders or [_Sender(number - 1, now)]
        known = [latest, *(other for other in others if 0 <= now - other.heard < _REMEMBERED)]
        fitting = [sender for sender in known if 0 < number - sender.number <= _LONGEST_SKIP]
        sender = max(fitting, key=lambda sender: sender.number, default=None)
        if sender is not None and sender is not latest:
            self._took_turns = now
        self._senders = [_Sender(number, now), *(other for other in known if other is not sender)]
        return sender is not latest

    def rivals(self, now: float) -> bool:
        return 0 <= now - self._took_turns < RIVALRY_LASTS

    def overlap(self, now: float, within: float) -> bool:
        """Whether an earlier sender was heard `within` seconds, and so may yet prove a rival."""
        return any(0 <= now - other.heard < within for other in self._senders[1:])
