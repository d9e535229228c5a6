"""One training or task: its rules, and its record on disk."""

from __future__ import annotations

import math

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import Goal
from caac_ros.study.participant import Participant
from caac_ros.study.protocol import Settings, Stage
from caac_ros.study.running.course import COLLISION, GOAL, Course, Step
from caac_ros.study.storage import Journal

_STEPS_PER_SYNC = 50


class Drive:
    """Writes each step as it is taken, and on opening replays those that are there.

    Time is the number of steps times dt, so pauses and a slow machine add nothing to it.
    """

    def __init__(
        self, course: Course, settings: Settings, participant: Participant, stage: Stage
    ) -> None:
        self._course, self._participant, self.stage = course, participant, stage
        self._dt, self._axes = course.scenario.dt, course.scenario.dimension
        self._goals = course.scenario.goals if stage.kind == "task" else ()
        limit = settings.task_limit if self._goals else settings.training
        self._step_limit = math.inf if limit is None else math.ceil(limit / self._dt - 1e-9)
        self.steps = self.goals_reached = self.collisions = 0
        self._attempt_began = self._successful_steps = 0
        self.state = self._restart()
        prefixes = ("user_a", "applied_a", "", "v")
        columns = [prefix + axis for prefix in prefixes for axis in "xyz"[: self._axes]]
        header = ",".join(["time", *columns, "status", "event"])
        self._journal = Journal(participant.path / f"{stage.name}.csv", header)
        for step in self._journal.read(self._parse):
            self._count(step)
        self._finish_if_over()

    @property
    def time(self) -> float:
        return self._seconds(self.steps)

    @property
    def goal(self) -> Goal | None:
        return self._goals[self.goals_reached] if self.goals_reached < len(self._goals) else None

    @property
    def over(self) -> bool:
        return self._completed or self.steps >= self._step_limit

    def advance(self, user: Array) -> str:
        """Take a step with the user's acceleration, and return its event or ""."""
        step = self._course.step(self.stage.mode, self.state, user, self.goal)
        numbers = [self._seconds(self.steps + 1), *step.user, *step.applied, *step.state]
        line = ",".join([*(repr(float(number)) for number in numbers), step.status, step.event])
        last = self.steps + 1 >= self._step_limit
        sync = bool(step.event) or last or self.steps % _STEPS_PER_SYNC == 0
        self._journal.append(line, sync=sync)
        self._count(step)
        if step.event:
            self._participant.log(step.event, self.stage, time=self.time)
        self._finish_if_over()
        return step.event

    @property
    def _completed(self) -> bool:
        return bool(self._goals) and self.goal is None

    def _count(self, step: Step) -> None:
        self.steps += 1
        self.state = step.state
        if step.event == GOAL:
            self.goals_reached += 1
            self._successful_steps += self.steps - self._attempt_began
        elif step.event == COLLISION:
            self.collisions += 1
            self.state = self._restart()
        if step.event:
            self._attempt_began = self.steps

    def _finish_if_over(self) -> None:
        if self.over:
            duration = self._seconds(self._successful_steps) if self._completed else None
            result = {"CD": duration} if self._goals else {}
            self._participant.log(
                "finished", self.stage, time=self.time, NC=self.collisions, **result
            )

    def _restart(self) -> Array:
        return np.concatenate([self._course.restarts[self.goals_reached], np.zeros(self._axes)])

    def _seconds(self, steps: int) -> float:
        return round(steps * self._dt, 9)

    def _parse(self, line: str) -> Step:
        _, *numbers, status, event = line.split(",")
        user, applied, *state = np.array(numbers, dtype=float).reshape(4, self._axes)
        return Step(user, applied, np.concatenate(state), status, event)
