"""Scripted operators play the protocol. They drive, and answer no questions."""

from __future__ import annotations

import random
from collections.abc import Iterator

import numpy as np

from caac_ros.study.folder import StudyFolder
from caac_ros.study.participant import Participant
from caac_ros.study.protocol import Stage
from caac_ros.study.running.course import COLLISION, Course
from caac_ros.study.running.drive import Drive
from caac_ros.study.running.scripted_operator import ScriptedOperator

# Each operator draws once from these ranges. They are plausible, not fitted to people.
REACTION_DELAY = (0.15, 0.35)
MOTOR_NOISE = (0.15, 0.35)


def simulate(folder: StudyFolder, course: Course, count: int, seed: int) -> Iterator[str]:
    """Bring the folder up to `count` finished operators, and yield a line about each."""
    enrolled = folder.participants()
    for index in range(max(count, len(enrolled))):
        if index == len(enrolled):
            enrolled.append(folder.enrol(random.Random(f"{seed}/{index}")))
        participant = enrolled[index]
        _play(folder, course, participant, np.random.default_rng([seed, participant.number]))
        tasks = (_describe(participant, s) for s in participant.stages if s.kind == "task")
        yield f"{participant.id}, group {participant.group}: {'; '.join(tasks)}"


def _play(
    folder: StudyFolder, course: Course, participant: Participant, rng: np.random.Generator
) -> None:
    delay, noise = rng.uniform(*REACTION_DELAY), rng.uniform(*MOTOR_NOISE)
    if not participant.events("scripted"):
        participant.log("scripted", reaction_delay=delay, motor_noise=noise)
    while stage := participant.stage:
        if not stage.is_driven:
            participant.log("finished", stage)
            continue
        drive = Drive(course, folder.settings, participant, stage)
        event = COLLISION  # A drive begins as it goes on after one: at rest, with a fresh mind.
        while not drive.over:
            if event == COLLISION:
                operator = ScriptedOperator(course, delay, noise, rng)
            if event:
                operator.aim_at(drive.state, (drive.goal or course.scenario.goals[0]).center)
            event = drive.advance(operator(drive.state))


def _describe(participant: Participant, task: Stage) -> str:
    result = participant.events("finished", task)[0]
    duration = "out of time" if result["CD"] is None else f"{result['CD']:.1f} s"
    return f"{task.mode} {duration}, {result['NC']} collision{'' if result['NC'] == 1 else 's'}"
