"""From Joy messages to what the operator is asking for, or why that is not known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.teleop.layout import COCKPIT_FRAME, DEFAULT_LAYOUT, Layout, load_layout

_AT_REST = 0.1


@dataclass
class _Source:
    layout: Layout
    stick: Array
    arrived: float = -math.inf
    deadman: bool | None = None
    arm: bool | None = None
    seen_at_rest: bool = False
    malformed: str = ""


class Gamepad:
    """Listens to a pad and to the cockpit on one topic. Whichever holds its deadman first drives.

    `presses` and `armings` count button presses, so that none falls between two ticks.
    """

    def __init__(self, layout: Layout, axes: int, viewpoint: float, timeout: float) -> None:
        if len(layout.axes) < axes:
            raise ScenarioError("the gamepad layout has no 'up' axis, which a 3-D scenario needs")
        self._pad = self._driver = _Source(layout, np.zeros(axes))
        self._cockpit = _Source(load_layout(DEFAULT_LAYOUT), np.zeros(axes))
        self._axes, self._timeout = axes, timeout
        cos, sin = math.cos(math.radians(viewpoint)), math.sin(math.radians(viewpoint))
        self._to_base = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]).round(12)[:axes, :axes]
        self.presses = self.armings = 0

    def receive(
        self, now: float, axes: Sequence[float], buttons: Sequence[int], frame: str
    ) -> None:
        source = self._cockpit if frame == COCKPIT_FRAME else self._pad
        if not self._fresh(source, now):
            source.seen_at_rest = False  # A replugged pad can report full scale until touched.
        source.arrived = now
        self._read(source, axes, buttons)
        if not (self._driver.deadman and self._fresh(self._driver, now)):
            self._driver = source

    def age(self, now: float) -> float:
        return now - self._driver.arrived

    def read(self, now: float) -> tuple[Array, str]:
        """The stick in the base frame, within ±1 per axis, and what forbids obeying it, if any."""
        source = self._driver
        if source.arrived == -math.inf:
            problem = "waiting for a gamepad or the cockpit"
        elif not self._fresh(source, now):
            problem = "the gamepad is silent"
        elif source.malformed:
            problem = source.malformed
        elif not source.seen_at_rest:
            problem = "let go of the sticks: they have not been seen at rest"
        else:
            problem = "" if source.deadman else "the deadman button is released"
        stick = self._to_base @ source.stick
        return stick / max(1.0, np.abs(stick).max()), problem

    def _fresh(self, source: _Source, now: float) -> bool:
        return 0 <= now - source.arrived <= self._timeout

    def _read(self, source: _Source, axes: Sequence[float], buttons: Sequence[int]) -> None:
        layout, used = source.layout, source.layout.axes[: self._axes]
        if len(axes) <= max(used) or len(buttons) <= layout.deadman:
            source.malformed = (
                f"the Joy message is too short for the gamepad layout: {len(axes)} axes, "
                f"{len(buttons)} buttons"
            )
            return
        if not all(map(math.isfinite, axes)):
            source.malformed = "the Joy message has a non-finite axis"
            return
        source.malformed = ""
        source.stick = np.clip([axes[i] for i in used], -1, 1) * layout.signs[: self._axes]
        source.seen_at_rest |= bool(np.abs(source.stick).max() < _AT_REST)
        deadman = bool(buttons[layout.deadman])
        arm = layout.arm is not None and layout.arm < len(buttons) and bool(buttons[layout.arm])
        self.presses += deadman and source.deadman is False
        self.armings += arm and source.arm is False
        source.deadman, source.arm = deadman, arm
