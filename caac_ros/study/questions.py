"""The questionnaires. The survey's wording is quoted from Chaubey, Verdoja, Deka and Kyrki, whose
first six items are Hart and Staveland's NASA Task Load Index."""

from __future__ import annotations

from dataclasses import dataclass

from caac_ros.study.protocol import Stage

SCALE = range(1, 6)
MAX_TEXT_LENGTH = 4000

Answer = int | str


@dataclass(frozen=True)
class Question:
    """A rating if it has `ends`, a choice if it has `choices`, and free text otherwise."""

    key: str
    title: str
    text: str = ""
    ends: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()

    def accepts(self, answer: object) -> bool:
        if self.ends:
            return type(answer) is int and answer in SCALE
        if self.choices:
            return answer in self.choices
        return isinstance(answer, str) and len(answer) <= MAX_TEXT_LENGTH


_AMOUNT = ("Very Low", "Very High")
_AGREEMENT = ("Strongly Disagree", "Strongly Agree")
_HOW_OFTEN = ("Rarely", "Monthly", "Weekly", "Daily")

RATINGS = (
    Question("MD", "Mental demand", "How mentally demanding was the task?", _AMOUNT),
    Question("PD", "Physical demand", "How physically demanding was the task?", _AMOUNT),
    Question("TD", "Temporal demand", "How rushed was the task pace?", _AMOUNT),
    Question("SC", "Success", "How successful were you?", ("Failure", "Perfect")),
    Question("EF", "Effort", "How hard did you work?", _AMOUNT),
    Question("FR", "Frustration", "How stressed or annoyed were you?", _AMOUNT),
    Question("SF", "Safety", "I felt safe avoiding obstacles.", _AGREEMENT),
    Question("CT", "Control", "The agent accurately followed my actions.", _AGREEMENT),
)
OPEN_QUESTIONS = (
    Question("performance", "The assistive controller affected my performance by…"),
    Question("experience", "My experience with and without assistive controller was…"),
)
DEMOGRAPHICS = (
    Question("age", "Age", choices=("18 to 24", "25 to 34", "35 to 44", "45 to 54", "55 or over")),
    Question("gender", "Gender", choices=("Female", "Male", "Another")),
    Question("occupation", "Occupation", choices=("Student", "Engineer", "Researcher", "Other")),
    Question("gaming", "How often do you play video games?", choices=_HOW_OFTEN),
    Question("joystick", "How often do you use a joystick or gamepad?", choices=_HOW_OFTEN),
)


def questions_of(stage: Stage) -> dict[str, Question]:
    asked = {"demographics": DEMOGRAPHICS, "survey": RATINGS + OPEN_QUESTIONS}.get(stage.kind, ())
    return {question.key: question for question in asked}
