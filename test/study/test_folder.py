"""Enrolment, storage, and the order of the screens."""

import json
import random

import pytest

from caac_ros import CaacError
from caac_ros.study.folder import StudyFolder
from caac_ros.study.protocol import Stage
from caac_ros.study.results.table import table_of
from caac_ros.study.running.visit import Visit

SURVEY = Stage("survey", "UOC")


def test_groups_stay_in_balance_and_a_withdrawal_is_made_up_for(folder):
    rng, groups = random.Random(1), []
    for _ in range(12):
        groups.append(folder.enrol(rng).group)
        assert abs(groups.count("A") - groups.count("B")) <= 1
    assert set(groups[::2]) == {"A", "B"}
    leaver = folder.participants()[3]
    leaver.log("withdrew")
    assert folder.enrol(rng).group == leaver.group
    assert f"{leaver.id} withdrew and is left out." in table_of(folder).notes


def test_each_group_has_its_order(folder):
    orders = {}
    for _ in range(2):
        participant = folder.enrol(random.Random(0))
        orders[participant.group] = " ".join(stage.name for stage in participant.stages[1:])
    alone, assisted = "UOC-training UOC-task UOC-survey", "CAAC-training CAAC-task CAAC-survey"
    assert orders == {"A": f"{alone} {assisted}", "B": f"{assisted} {alone}"}


def test_an_answer_that_is_taken_back_leaves_no_trace(folder):
    participant = folder.enrol(random.Random(0))
    for key, value in [("MD", 2), ("MD", 4), ("experience", "on reflection"), ("experience", "")]:
        participant.answer(SURVEY, key, value)
    assert folder.participants()[0].answers == {"UOC-survey": {"MD": 4}}
    assert not any("reflection" in file.read_text() for file in participant.path.iterdir())


@pytest.mark.parametrize(
    ("key", "value"), [("MD", 6), ("MD", True), ("MD", "3"), ("age", 3), ("experience", "x" * 4001)]
)
def test_an_answer_that_does_not_fit_is_refused(folder, key, value):
    with pytest.raises(CaacError, match="cannot have the answer"):
        folder.enrol(random.Random(0)).answer(SURVEY, key, value)


def test_nothing_is_stored_before_consent_and_a_double_click_counts_once(folder, course):
    visit = Visit(folder, course, random.Random(0))
    with pytest.raises(CaacError, match="before consent"):
        visit.handle({"type": "submit", "stage": "consent"}, 0.0)
    assert folder.participants() == []
    for request in [("consent", "consent")] * 2 + [("submit", "demographics")] * 2:
        visit.handle(dict(zip(("type", "stage"), request, strict=True)), 0.0)
    assert len(folder.participants()) == 1
    assert visit.stage.kind == "training"
    with pytest.raises(CaacError, match="not possible"):
        visit.handle({"type": "submit", "stage": visit.stage.name}, 0.0)


def test_a_crash_between_the_last_step_and_its_event_loses_nothing(folder, course):
    visit = Visit(folder, course, random.Random(0))
    visit.handle({"type": "consent", "stage": "consent"}, 0.0)
    visit.handle({"type": "submit", "stage": "demographics"}, 0.0)
    drive = visit.pacer.drive
    while not drive.over:
        drive.advance(course.scenario.start * 0)
    events = visit.participant.path / "events.jsonl"
    events.write_bytes(events.read_bytes()[:-20])
    assert folder.participants()[0].stage.kind == "training"
    assert Visit(folder, course, random.Random(0)).stage.kind == "task"
    assert folder.participants()[0].stage.kind == "task"


def test_damage_and_newer_formats_are_named(folder):
    participant = folder.enrol(random.Random(0))
    (participant.path / "events.jsonl").write_text("{}\n")
    with pytest.raises(CaacError, match="events.jsonl: line 1 is damaged"):
        folder.participants()
    (participant.path / "participant.json").unlink()
    with pytest.raises(CaacError, match="participant.json: cannot be read"):
        folder.participants()
    settings = folder.path / "study.json"
    settings.write_text(json.dumps({**json.loads(settings.read_text()), "version": 2}))
    with pytest.raises(CaacError, match="format version 2"):
        StudyFolder(folder.path)
    settings.write_text("[")
    with pytest.raises(CaacError, match="study.json: is damaged"):
        StudyFolder(folder.path)


def test_one_writer_at_a_time(folder):
    again = StudyFolder(folder.path)
    with folder.locked(), pytest.raises(CaacError, match="is running"), again.locked():
        pass
