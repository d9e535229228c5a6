"""The order of a participant's visit, and the settings that a study keeps throughout."""

from __future__ import annotations

from dataclasses import dataclass

from caac_ros.errors import CaacError
from caac_ros.scenario import Scenario

USER_ONLY, ASSISTED = MODES = ("UOC", "CAAC")
MODE_ORDER = {"A": (USER_ONLY, ASSISTED), "B": (ASSISTED, USER_ONLY)}
GROUPS = tuple(MODE_ORDER)
GROUP_TITLES = {group: f"Group {group}: {order[0]} first" for group, order in MODE_ORDER.items()}
# The mark is part of the id, so that it survives any export and any spreadsheet.
SIMULATED_PREFIX = "simulated-"

DEFAULT_CONSENT = """\
You will steer a simulated robot through a maze, once with and once without an assistive \
controller, and answer a short survey after each.

Your inputs, the robot's path, the times and your answers are stored under a random code, not \
under your name. Every question is optional. You may withdraw at any time without giving a reason.\
"""


class StudyError(CaacError):
    """A study's settings, folder or table cannot be used."""


@dataclass(frozen=True)
class Stage:
    """One screen: `kind` is "demographics", "training", "task" or "survey"."""

    kind: str
    mode: str = ""

    @property
    def name(self) -> str:
        return f"{self.mode}-{self.kind}" if self.mode else self.kind

    @property
    def is_driven(self) -> bool:
        return self.kind in ("training", "task")


def stages(group: str) -> list[Stage]:
    """What follows consent."""
    per_mode = ("training", "task", "survey")
    return [Stage("demographics")] + [
        Stage(kind, mode) for mode in MODE_ORDER[group] for kind in per_mode
    ]


@dataclass(frozen=True)
class Settings:
    """Durations are in seconds. A task without a limit ends only at the last goal."""

    scenario: Scenario
    training: float = 120.0
    task_limit: float | None = None
    countdown: float = 3.0
    consent: str = DEFAULT_CONSENT
    simulated: bool = False
