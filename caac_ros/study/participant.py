"""One participant's folder: who they are in the design, how far they are, and what they said."""

from __future__ import annotations

import json
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from caac_ros.study.protocol import Stage, StudyError, stages
from caac_ros.study.questions import Answer, questions_of
from caac_ros.study.storage import Journal, read_document, write_document

RECORD = "participant.json"


class Participant:
    """Every change is on disk before it shows here, so reading the folder again resumes."""

    def __init__(self, path: Path) -> None:
        self.path, self.id = path, path.name
        self.group, self.number, self.answers = read_document(path / RECORD, _parse_record)
        self.stages = stages(self.group)
        self._journal = Journal(path / "events.jsonl")
        self._events = self._journal.read(_parse_event)

    @classmethod
    def enrol(cls, path: Path, group: str, number: int) -> Participant:
        write_document(path / RECORD, {"group": group, "number": number, "answers": {}})
        return cls(path)

    @property
    def withdrawn(self) -> bool:
        return bool(self.events("withdrew"))

    @property
    def stage(self) -> Stage | None:
        """The first stage that is not finished; None once the visit is over."""
        to_come = (stage for stage in self.stages if not self.events("finished", stage))
        return None if self.withdrawn else next(to_come, None)

    def events(self, kind: str, stage: Stage | None = None) -> list[dict[str, Any]]:
        return [
            event
            for event in self._events
            if event["event"] == kind and (stage is None or event["stage"] == stage.name)
        ]

    def log(self, kind: str, stage: Stage | None = None, **details: Any) -> None:
        now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        event = {"at": now, "event": kind, "stage": stage and stage.name, **details}
        self._journal.append(json.dumps(event), sync=True)
        self._events.append(event)

    def answer(self, stage: Stage, key: str, value: object) -> None:
        """Store an answer in place of any earlier one. None or "" takes it back."""
        given = {k: v for k, v in self.answers.get(stage.name, {}).items() if k != key}
        if value not in (None, ""):
            given[key] = _checked(stage, key, value)
        answers = {**self.answers, stage.name: given}
        record = {"group": self.group, "number": self.number, "answers": answers}
        write_document(self.path / RECORD, record)
        self.answers = answers


def _checked(stage: Stage, key: str, value: Any) -> Answer:
    question = questions_of(stage).get(key)
    if question is None or not question.accepts(value):
        raise StudyError(f"{stage.name}: {key!r:.30} cannot have the answer {value!r:.30}")
    # A browser can send half of a surrogate pair, which no file can hold.
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def _parse_record(record: dict[str, Any]) -> tuple[str, int, dict[str, dict[str, Answer]]]:
    named = {stage.name: stage for stage in stages(record["group"])}
    try:
        answers = {
            name: {key: _checked(named[name], key, value) for key, value in given.items()}
            for name, given in record["answers"].items()
        }
    except StudyError as error:
        raise ValueError(error) from None
    return record["group"], int(record["number"]), answers


def _parse_event(line: str) -> dict[str, Any]:
    event = dict(json.loads(line))
    kind, stage = event["event"], str(event["stage"])
    if kind == "finished" and stage.endswith("-task"):
        event["NC"] = int(event["NC"])
        event["CD"] = None if event["CD"] is None else float(event["CD"])
    return event
