"""Takes one participant after another through the protocol, on the page's requests."""

from __future__ import annotations

import random
from dataclasses import asdict

from caac_ros.cockpit.messages import Message, Refusal, Stick
from caac_ros.study.folder import StudyFolder
from caac_ros.study.participant import Participant
from caac_ros.study.protocol import Stage
from caac_ros.study.questions import MAX_TEXT_LENGTH, questions_of
from caac_ros.study.running.course import Course
from caac_ros.study.running.drive import Drive
from caac_ros.study.running.pacing import Pacer

CONSENT, DONE, WITHDRAWN = Stage("consent"), Stage("done"), Stage("withdrawn")
_DEVICES = ("keyboard", "gamepad")


class Visit:
    """Starts from what is on disk: with the participant who has not finished, if there is one."""

    def __init__(self, folder: StudyFolder, course: Course, rng: random.Random) -> None:
        self._folder, self._course, self._rng = folder, course, rng
        unfinished = (someone for someone in reversed(folder.participants()) if someone.stage)
        self.participant = next(unfinished, None)
        self.pacer: Pacer | None = None
        self._device = ""
        self._enter_stage()

    def handle(self, request: Message, now: float) -> None:
        # A double click, or a request that crossed a change of screen, must not act on the next.
        if request.get("stage") != self.stage.name:
            return
        kind, participant = request["type"], self.participant
        if participant is None:
            if kind != "consent":
                raise Refusal("nothing can be recorded before consent")
            self.participant = self._folder.enrol(self._rng)
            self.participant.log("consented")
        elif self.stage in (DONE, WITHDRAWN) and kind == "next":
            self.participant = None
        elif participant.stage and kind == "withdraw":
            participant.log("withdrew", self.stage)
        elif self.pacer and kind in ("start", "pause", "stick"):
            self._control(self.pacer, participant, request, now)
            return
        elif questions_of(self.stage) and kind == "answer":
            participant.answer(self.stage, str(request.get("key")), request.get("value"))
            return
        elif questions_of(self.stage) and kind == "submit":
            participant.log("finished", self.stage)
        else:
            raise Refusal(f"{kind!r:.30} is not possible during {self.stage.name}")
        self._enter_stage()

    def tick(self, now: float) -> None:
        if self.pacer:
            self.pacer.tick(now)
            if self.pacer.drive.over:
                self._enter_stage()

    def pause(self) -> None:
        if self.participant and self.pacer and self.pacer.phase != "paused":
            self.pacer.pause()
            self.participant.log("paused", self.stage, time=self.pacer.drive.time)

    def reopen(self) -> None:
        """For a new page: go on, paused, from what is on disk, even after a failed write."""
        self.pause()
        self._enter_stage()

    def screen(self) -> Message:
        """What the page should show."""
        participant, stage, settings = self.participant, self.stage, self._folder.settings
        stages = participant.stages if participant else []
        return {
            "type": "screen",
            "stage": stage.name,
            "kind": stage.kind,
            "mode": stage.mode,
            "participant": participant and participant.id,
            "step": stages.index(stage) + 1 if stage in stages else None,
            "steps": len(stages),
            "questions": [asdict(question) for question in questions_of(stage).values()],
            "answers": participant.answers.get(stage.name, {}) if participant else {},
            "max_text_length": MAX_TEXT_LENGTH,
            "consent": settings.consent,
            "training": settings.training,
            "task_limit": settings.task_limit,
        }

    def _control(
        self, pacer: Pacer, participant: Participant, request: Message, now: float
    ) -> None:
        if request["type"] == "pause":
            self.pause()
        elif request["type"] == "stick":
            pacer.steer(Stick.from_message(request), now)
            if (device := request.get("device")) in _DEVICES and device != self._device:
                participant.log("device", self.stage, time=pacer.drive.time, device=device)
                self._device = str(device)
        elif pacer.phase == "paused":
            kind = "resumed" if pacer.drive.steps else "started"
            participant.log(kind, self.stage, time=pacer.drive.time)
            pacer.start(now)

    def _enter_stage(self) -> None:
        self.pacer, self._device = None, ""
        participant, settings = self.participant, self._folder.settings
        if participant is None:
            self.stage = CONSENT
            return
        self.stage = participant.stage or (WITHDRAWN if participant.withdrawn else DONE)
        if self.stage.is_driven:
            drive = Drive(self._course, settings, participant, self.stage)
            self.pacer = Pacer(drive, settings)
            if drive.over:  # Its last step was written, but the server died before moving on.
                self._enter_stage()
