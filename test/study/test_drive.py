"""The task's rules, and its record."""

import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from caac_ros import CaacError
from caac_ros.cockpit import Stick
from caac_ros.scenario import scenario_from_dict
from caac_ros.study.protocol import Stage
from caac_ros.study.running.course import Course
from caac_ros.study.running.drive import Drive
from caac_ros.study.running.pacing import Pacer

RIGHT, UP = np.array([12.0, 0.0]), np.array([0.0, 12.0])


@pytest.fixture
def participant(folder):
    return folder.enrol(random.Random(0))


@pytest.fixture
def begin(course, folder, participant):
    def drive(kind, mode, course=course, **settings):
        return Drive(course, replace(folder.settings, **settings), participant, Stage(kind, mode))

    return drive


def hold(drive, user, steps=200):
    """Hold the stick until something happens."""
    for _ in range(steps):
        if (event := drive.advance(user)) or drive.over:
            return event
    return ""


def changed(course, **keys):
    return Course(scenario_from_dict({**course.scenario.to_dict(), **keys}))


def test_a_collision_restarts_at_the_start_or_the_last_goal_and_its_time_is_left_out(
    begin, participant
):
    drive = begin("task", "UOC")
    assert hold(drive, UP) == "collision"
    assert drive.state.tolist() == [1, 2, 0, 0]
    lost = drive.time
    assert hold(drive, RIGHT) == "goal"
    first_goal = drive.time
    assert hold(drive, UP) == "collision"
    assert drive.state == approx([3, 2, 0, 0])
    lost += drive.time - first_goal
    assert hold(drive, RIGHT) == "goal"
    [result] = participant.events("finished", drive.stage)
    assert (result["NC"], result["CD"]) == (2, approx(drive.time - lost))


def test_the_filter_keeps_the_same_input_off_the_wall(begin):
    drive = begin("task", "CAAC")
    assert hold(drive, UP) == ""
    assert 3.7 < drive.state[1] <= 3.8


def test_a_goal_passed_too_fast_does_not_count(begin, course):
    goals = [{"center": [3, 2], "radius": 0.8, "max_speed": 0.9}]
    drive = begin("task", "UOC", changed(course, goals=goals))
    assert hold(drive, RIGHT) == "collision"
    assert hold(drive, RIGHT / 60) == "goal"
    assert drive.state[0] >= 3 - 0.8 + 0.2


def test_user_only_control_keeps_the_speed_limit(begin):
    drive = begin("training", "UOC")
    hold(drive, RIGHT, steps=15)
    assert drive.state[2] == approx(6.0)


def test_training_has_no_goals_and_ends_on_time(begin, participant):
    drive = begin("training", "CAAC")
    assert hold(drive, RIGHT) == ""
    assert participant.events("finished", drive.stage)[0]["time"] == 1.0


def test_a_task_that_runs_out_of_time_has_no_duration(begin, participant):
    drive = begin("task", "CAAC", task_limit=0.5)
    hold(drive, UP)
    assert participant.events("finished", drive.stage)[0]["CD"] is None


def test_a_drive_cut_off_in_mid_line_goes_on_exactly_where_it_was(begin, participant):
    first = begin("task", "UOC")
    hold(first, UP)
    hold(first, RIGHT)
    first.advance(RIGHT)
    record = participant.path / "UOC-task.csv"
    with record.open("a") as stream:
        stream.write("1.5,12.0,0.")
    second = begin("task", "UOC")
    assert (second.time, second.goals_reached, second.collisions) == (first.time, 1, 1)
    assert second.state.tolist() == first.state.tolist()
    assert hold(second, RIGHT) == "goal"
    times = np.genfromtxt(record, delimiter=",", names=True)["time"]
    assert times == approx(0.05 * np.arange(1, second.steps + 1))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"goals": []}, "needs at least one"),
        ({"goals": [{"center": [3, 2], "radius": 0.1}]}, r"goals\[0\]"),
        ({"obstacles": [{"box": {"min": [4.2, 0], "max": [4.5, 4]}}]}, r"goals\[1\]"),
    ],
)
def test_a_task_that_cannot_be_done_is_refused(course, keys, cause):
    with pytest.raises(CaacError, match=cause):
        changed(course, **keys)


def test_the_clock_runs_only_after_the_countdown_and_while_the_page_is_heard(begin, folder):
    pacer = Pacer(begin("task", "CAAC"), replace(folder.settings, countdown=3.0))

    def play(start, end, heard=True):
        for now in np.arange(start, end, 0.01):
            if heard:
                pacer.steer(Stick(forward=0.1, left=-0.05), now)
            pacer.tick(now)
        return pacer.drive.time

    assert play(0, 1) == 0
    pacer.start(1.0)
    assert play(1, 3.9) == 0
    assert play(3.9, 4.99) == approx(1.0)
    assert pacer.drive.state[3] == approx(2 * pacer.drive.state[2]) and pacer.drive.state[2] > 0
    assert play(5, 60, heard=False) <= 1.35
    assert play(60, 60.01) <= 1.5
