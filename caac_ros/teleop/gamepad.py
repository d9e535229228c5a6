"""From Joy messages to what the operator is asking for, or why that is not known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.teleop.freshness import Freshness
from caac_ros.teleop.latch import PRESS_AGAIN
from caac_ros.teleop.layout import COCKPIT_FRAME, Layout, cockpit_layout
from caac_ros.teleop.senders import Senders
from caac_ros.teleop.wishes import Stick

DEAD_ZONE = 0.1
_MOST_SOURCES = 16
_SILENCE_SHOWN_FOR = 2.0


@dataclass(eq=False)
class _Source:
    layout: Layout
    stick: Array
    freshness: Freshness
    senders: Senders = field(default_factory=Senders)
    pressed: set[str] | None = None
    press: int = 0
    seen_at_rest: bool = False
    held_through_a_break: bool = False
    malformed: str = ""

    @property
    def deadman(self) -> bool:
        return "deadman" in (self.pressed or ())

    def interrupt(self) -> None:
        """What it showed before a break says nothing about the operator's hands after it."""
        self.held_through_a_break |= self.deadman
        self.pressed = None
        self.seen_at_rest = False  # A replugged pad can report full scale until touched.


class Gamepad:
    """Listens to pads and the cockpit on one topic. Whichever holds its deadman first drives.

    Sources are told apart by their `frame_id`. `axes` is 2 or 3 for a tool point, and 6 for a
    whole arm. Presses are counted, so that none falls between two ticks: `presses` counts every
    source's deadman, and `driving_press` is that count at the latest press of the one that drives.
    """

    def __init__(
        self,
        layout: Layout,
        axes: int,
        viewpoint: float,
        timeout: float,
        dead_zone: float = DEAD_ZONE,
    ) -> None:
        if len(layout.axes) < min(axes, 3):
            raise ScenarioError("the gamepad layout has no 'up' axis, which a 3-D scenario needs")
        self._layout, self._cockpit_layout = layout, cockpit_layout()
        self._axes, self._timeout, self._dead_zone = axes, timeout, dead_zone
        self._sources: dict[str, _Source] = {}
        self._driver = self._new_source(layout)
        cos, sin = math.cos(math.radians(viewpoint)), math.sin(math.radians(viewpoint))
        turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]).round(12)
        self._to_base = np.kron(np.eye(2), turn)[:axes, :axes]
        self.presses = self.armings = self._grips = 0
        self.tool_frame = False

    @property
    def driving_press(self) -> int:
        return self._driver.press

    @property
    def name(self) -> str:
        """Of the source that drives."""
        return "cockpit" if self._driver.layout is self._cockpit_layout else "gamepad"

    @property
    def precision(self) -> bool:
        return "precision" in (self._driver.pressed or ())

    def held(self, now: float) -> bool:
        """Whether a hand is known to be on the deadman."""
        return self._driver.deadman and self._driver.freshness.fresh(now)

    def receive(
        self,
        now: float,
        axes: Sequence[float],
        buttons: Sequence[int],
        frame: str,
        stamp: float = 0.0,
        number: int | None = None,
    ) -> None:
        """`stamp` is on any clock, and `number` is the message's place in its sender's count."""
        source = self._source(frame)
        changed_hands = source.senders.hear(now, number)
        if changed_hands or source.senders.rivals(now) or not source.freshness.fresh(now):
            source.interrupt()
        source.freshness.receive(now, stamp)
        source.malformed = self._flaw(source.layout, axes, buttons)
        if source.malformed or source.freshness.late:
            source.interrupt()
        else:
            self._read(source, axes, buttons)
        if self._may_take_over(source, now):
            self._driver = source

    def age(self, now: float) -> float:
        return self._driver.freshness.age(now)

    def rivals(self, now: float) -> bool:
        """Whether two senders share a `frame_id`, so that neither's buttons can be believed."""
        return any(source.senders.rivals(now) for source in self._sources.values())

    def read(self, now: float) -> tuple[Stick, str]:
        """The stick, in the base's or the tool's frame, and what forbids obeying it, if any."""
        source = self._driver
        if not self._sources:
            problem = "waiting for a gamepad or the cockpit"
        elif not source.freshness.fresh(now):
            source.interrupt()
            problem = "the gamepad is silent"
            problem += ": its messages come late" if source.freshness.late else ""
        elif source.malformed:
            problem = source.malformed
        elif not source.seen_at_rest:
            problem = "let go of the sticks: they have not been seen at rest"
        elif source.held_through_a_break:
            problem = f"the gamepad was interrupted: {PRESS_AGAIN}"
        else:
            problem = "" if source.deadman else "the deadman button is released"
        values = source.stick if self.tool_frame else self._to_base @ source.stick
        values = values / max(1.0, *map(abs, values.tolist()))
        home, grips, self._grips = "home" in (source.pressed or ()), self._grips, 0
        return Stick(values, self.precision, self.tool_frame, home, grips), problem

    def _new_source(self, layout: Layout) -> _Source:
        return _Source(layout, np.zeros(self._axes), Freshness(self._timeout, strict=False))

    def _source(self, frame: str) -> _Source:
        if frame not in self._sources:
            if len(self._sources) >= _MOST_SOURCES:
                del self._sources[min(self._sources, key=lambda f: self._sources[f].freshness.made)]
            layout = self._cockpit_layout if frame == COCKPIT_FRAME else self._layout
            self._sources[frame] = self._new_source(layout)
        return self._sources[frame]

    def _may_take_over(self, source: _Source, now: float) -> bool:
        driver = self._driver
        if self.held(now):
            return False
        # An idle source must not hide why the one in use has stopped.
        in_use = driver.deadman or driver.held_through_a_break
        if in_use and 0 <= driver.freshness.age(now) < _SILENCE_SHOWN_FOR:
            return source.deadman
        return bool(source.deadman or driver.malformed or not driver.freshness.fresh(now))

    def _flaw(self, layout: Layout, axes: Sequence[float], buttons: Sequence[int]) -> str:
        if len(axes) <= max(layout.axes[: self._axes]) or len(buttons) <= layout.deadman:
            return (
                f"the Joy message is too short for the gamepad layout: {len(axes)} axes, "
                f"{len(buttons)} buttons"
            )
        return "" if all(map(math.isfinite, axes)) else "the Joy message has a non-finite axis"

    def _read(self, source: _Source, axes: Sequence[float], buttons: Sequence[int]) -> None:
        layout, raw = source.layout, source.layout.stick(axes, buttons)[: self._axes]
        source.stick = beyond_dead_zone(raw, self._dead_zone)
        source.seen_at_rest |= max(map(abs, raw.tolist())) < max(self._dead_zone, DEAD_ZONE)
        pressed = layout.pressed(buttons)
        new = set() if source.pressed is None else pressed - source.pressed
        source.pressed = pressed
        source.held_through_a_break &= source.deadman
        if "deadman" in new:
            source.press = self.presses = self.presses + 1
        self.armings += "arm" in new and not (source.deadman and "gripper" in new)
        if source is self._driver or not self._driver.deadman:
            self._grips += "gripper" in new and source.deadman
            self.tool_frame ^= "frame" in new and self._axes == 6


def beyond_dead_zone(stick: Array, dead_zone: float) -> Array:
    """Per axis: nothing up to `dead_zone`, the stick itself from three times that, and no step."""
    shaped = []
    for value in stick.tolist():
        size = min(abs(value), 1.0)
        shaped.append(math.copysign(min(max(1.5 * (size - dead_zone), 0.0), size), value) + 0.0)
    return np.array(shaped)
