"""A drive in real time, under a person's stick."""

from __future__ import annotations

import numpy as np

from caac_ros.cockpit.messages import Message, Stick
from caac_ros.cockpit.seat import LET_GO_AFTER
from caac_ros.study.protocol import Settings
from caac_ros.study.running.course import COLLISION
from caac_ros.study.running.drive import Drive

# +y is up on the screen and +x is right, as in the paper's figure.
VIEWPOINT = 90.0
_COLLISION_PAUSE = 1.0
# A machine that falls further behind slows the game, which is kinder than a jump.
_MAX_CATCH_UP = 0.1


class Pacer:
    """Steps a drive as the clock goes, but only while its page is heard. `now` is in seconds."""

    def __init__(self, drive: Drive, settings: Settings) -> None:
        self.drive, self._settings = drive, settings
        self.phase = "paused"
        self._user = np.zeros(settings.scenario.dimension)
        self._heard_at = -np.inf
        self._due = 0.0

    def start(self, now: float) -> None:
        self.phase, self._due = "countdown", now + self._settings.countdown

    def pause(self) -> None:
        self.phase = "paused"

    def steer(self, stick: Stick, now: float) -> None:
        limit = self._settings.scenario.acceleration_limit
        self._user = np.array([0.0 - stick.left, stick.forward, stick.up])[: len(limit)] * limit
        self._heard_at = now

    def tick(self, now: float) -> None:
        if self.phase == "paused" or now - self._heard_at > LET_GO_AFTER:
            return
        self._due = max(self._due, now - _MAX_CATCH_UP)
        while self._due <= now and not self.drive.over:
            self.phase = "driving"
            self._due += self._settings.scenario.dt
            if self.drive.advance(self._user) == COLLISION:
                self.phase = "collided"
                self._due = now + min(_COLLISION_PAUSE, self._settings.countdown)

    def frame(self, now: float) -> Message:
        drive = self.drive
        return {
            "type": "frame",
            "phase": self.phase,
            "wait": max(0.0, self._due - now),
            "time": drive.time,
            "position": drive.state[: len(self._user)].tolist(),
            "goals_reached": drive.goals_reached,
        }
