"""A study on disk: its settings, and a folder for each participant."""

from __future__ import annotations

import fcntl
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from caac_ros.scenario import scenario_from_dict
from caac_ros.scenario.loader import geometric
from caac_ros.study.participant import RECORD, Participant
from caac_ros.study.protocol import GROUPS, SIMULATED_PREFIX, Settings, StudyError
from caac_ros.study.storage import read_document, write_document

SETTINGS = "study.json"
# No vowels, to spell no words, and nothing that is easily misread.
_CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ23456789"


class StudyFolder:
    def __init__(self, path: Path) -> None:
        if not self.exists(path):
            raise StudyError(f"{path}: is not a study folder, as it has no {SETTINGS}")
        self.path = path
        self.settings = read_document(path / SETTINGS, self._parse_settings)

    @staticmethod
    def exists(path: Path) -> bool:
        return os.path.isfile(path / SETTINGS)

    @classmethod
    def create(cls, path: Path, settings: Settings) -> StudyFolder:
        if os.path.exists(path) and (not path.is_dir() or any(path.iterdir())):
            raise StudyError(f"{path}: is in use already; a new study needs a new or empty folder")
        write_document(path / SETTINGS, _to_dict(settings))
        return cls(path)

    def insist_on(self, settings: Settings) -> None:
        """Refuse other settings than the study began with: its participants must be comparable."""
        stored = _to_dict(self.settings)
        changed = [key for key, value in _to_dict(settings).items() if stored[key] != value]
        if "simulated" in changed:
            raise StudyError(f"{self.path}: simulated runs and people cannot share a folder")
        if changed:
            option = "--" + changed[0].replace("_", "-")
            raise StudyError(
                f"{self.path}: the study began with another {option}; leave the option out, "
                "or start a new study in a new folder"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. The lock ends with the process, however that ends."""
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StudyError(f"{self.path}: another `caac study` is running on it") from None
            yield
        finally:
            os.close(descriptor)

    def participants(self) -> list[Participant]:
        """In the order of their enrolment."""
        # A folder that has data but has lost its record is an error, not a participant less.
        marks = [*self.path.glob(f"*/{RECORD}"), *self.path.glob("*/events.jsonl")]
        found = map(Participant, {mark.parent for mark in marks})
        return sorted(found, key=lambda participant: (participant.number, participant.id))

    def enrol(self, rng: random.Random) -> Participant:
        """Add a participant to the smaller group, or to either by lot."""
        earlier = self.participants()
        staying = [participant.group for participant in earlier if not participant.withdrawn]
        group = min(rng.sample(GROUPS, len(GROUPS)), key=staying.count)
        number = max((participant.number for participant in earlier), default=0) + 1
        code = f"{SIMULATED_PREFIX}{number:03}" if self.settings.simulated else self._new_code(rng)
        return Participant.enrol(self.path / code, group, number)

    def _new_code(self, rng: random.Random) -> str:
        while (self.path / (code := "P-" + "".join(rng.choices(_CODE_LETTERS, k=4)))).exists():
            pass
        return code

    def _parse_settings(self, content: dict[str, Any]) -> Settings:
        limit = content["task_limit"]
        return Settings(
            scenario=geometric(scenario_from_dict(content["scenario"], str(self.path / SETTINGS))),
            training=float(content["training"]),
            task_limit=None if limit is None else float(limit),
            countdown=float(content["countdown"]),
            consent=str(content["consent"]),
            simulated=bool(content["simulated"]),
        )


def holds_data(path: Path) -> bool:
    """Whether a file is a study's settings, or lies in a participant's folder."""
    return path.name == SETTINGS or (path.parent / RECORD).exists()


def _to_dict(settings: Settings) -> dict[str, Any]:
    values = {field.name: getattr(settings, field.name) for field in reversed(fields(settings))}
    return {**values, "scenario": settings.scenario.to_dict()}
