"""Each of the doctor's checks, on a sound set-up and with one thing wrong."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import pad

from caac_ros.doctor.examination import examine
from caac_ros.doctor.observation import (
    OK,
    PROBLEM,
    WARNING,
    Observation,
    PadState,
    Poses,
    Report,
    Stream,
)
from caac_ros.doctor.pad_checks import try_controls
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.robot.kinematics import Kinematics
from caac_ros.teleop.layout import load_layout

JOINTS = np.array([0.2047, 0.8219, 0.0, -1.5883, 0.0, 2.4103, 0.7854])
PEG, HAND = [0.0, 0.0, 0.1], [0.0, 0.0, 0.1034]
REST = PadState(*pad(deadman=False))


def stream(name, rate=100, age=0.001, publishers=("/driver",)):
    arrivals = np.arange(0.005, 3, 1 / rate) if rate else np.zeros(0)
    return Stream(f"/{name}", publishers, arrivals, np.full(len(arrivals), age))


def poses(end_effector=PEG, yaw=0.0, joints=JOINTS, tool=None):
    """What a driver with this end effector reports, and where the filter then puts the tool."""
    origin, rotation = Kinematics(end_effector).pose(joints)
    taken = origin if tool is None else Kinematics(tool).pose(joints)[0]
    return [Poses(joints, taken, origin, rotation @ [np.cos(yaw), np.sin(yaw), 0])]


def observation(settings=(), streams=(), reports=(), **changes):
    defaults = {name: p.parse(p.default) for name, p in PARAMETERS.items()}
    defaults |= {"tool_offset": PEG, "working_height": 0.05, "drive_joints": True}
    roles = ("state", "joints", "pad", "ticks", "plan", "trajectory", "clock")
    waiting = "not armed: press the arm button; the deadman button is released"
    said = {"controller": Report(True, "following")}
    said["filter"] = Report(False, waiting, {"reason": waiting})
    sound = Observation(
        duration=3.0,
        settings=defaults | dict(settings),
        nodes=["driver", "safety_filter"],
        streams={role: stream(role) for role in roles} | dict(streams),
        reports={role: report for role, report in (said | dict(reports)).items() if report},
        follows_clock={"safety_filter": False, "cartesian_velocity_controller": False},
        state_problem="",
        joints_problem="",
        poses=poses(),
        pads=[REST],
    )
    return replace(sound, **changes)


def with_stream(role, *arguments, **options):
    return observation(streams={role: stream(role, *arguments, **options)})


def with_driver(**values):
    return observation(reports={"driver": Report(True, "ready", values)})


def gappy(role, seconds):
    whole = stream(role)
    kept = (whole.arrivals < 1) | (whole.arrivals > 1 + seconds)
    return observation(streams={role: replace(whole, arrivals=whole.arrivals[kept])})


def test_a_sound_set_up_passes_every_check():
    findings = list(examine(observation()))
    assert {finding.level for _, finding in findings} == {OK}
    assert len({check for check, _ in findings}) == 8


OUTSIDE = "the tool is outside the safe set"
PAST = {"reason": "it was stale; the deadman button is released", "past_fault": "it was stale"}
LEANING = JOINTS + 0.1 * np.eye(7)[5]
JITTERY = replace(stream("state"), ages=np.tile([0.001, 0.1], 150))
FAULTS = [
    (with_stream("state", 0, publishers=()), PROBLEM, "nothing publishes /state"),
    (with_stream("state", 0), PROBLEM, "/driver sends nothing"),
    (with_stream("joints", 0), PROBLEM, "nothing comes on /joints"),
    (observation(state_problem="the pose is in frame 'world'"), PROBLEM, "frame 'world'"),
    (observation(joints_problem="do not name fr3_joint1"), PROBLEM, "robot_type"),
    (observation(reports={"driver": Report(False, "a reflex")}), PROBLEM, "says: a reflex"),
    (with_driver(realtime_priority="False"), WARNING, "rtprio"),
    (with_driver(realtime_kernel="False"), WARNING, "PREEMPT_RT"),
    (with_driver(delivered="0.9"), WARNING, "only 90%"),
    (with_driver(end_effector=str(HAND)), WARNING, "set tool_offset:=[0,0,0.1034]"),
    (with_driver(end_effector="[0, 0, 0]"), WARNING, "no end effector to check"),
    (observation(reports={"controller": None}), PROBLEM, "controller is not heard"),
    (observation(reports={"controller": Report(False, "it is inactive")}), PROBLEM, "inactive"),
    (observation(reports={"filter": None}), PROBLEM, "safety_filter is not heard"),
    (observation(reports={"filter": Report(False, "", {"reason": OUTSIDE})}), PROBLEM, OUTSIDE),
    (observation(reports={"filter": Report(False, "", PAST)}), WARNING, "earlier: it was stale"),
    (with_stream("trajectory", publishers=("/a", "/b")), PROBLEM, "2 publishers: /a, /b"),
    (with_stream("pad", publishers=("/a", "/cockpit", "/b")), PROBLEM, "2 publishers: /a, /b"),
    (observation(nodes=["driver", "driver"]), WARNING, "2 nodes are called driver"),
    (with_stream("state", 20), WARNING, "/state: 20 Hz"),
    (gappy("state", 0.2), PROBLEM, "longest gap 210 ms"),
    (gappy("joints", 0.1), WARNING, "longest gap 110 ms"),
    (gappy("state", 2.0), PROBLEM, "longest gap 2005 ms"),
    (gappy("ticks", 0.05), PROBLEM, "over 40 ms"),
    (gappy("pad", 0.3), PROBLEM, "autorepeat_rate"),
    (observation(streams={"state": JITTERY}), WARNING, "delays vary by 99.0 ms"),
    (with_stream("state", age=-0.005), PROBLEM, "stamped 5 ms ahead"),
    (with_stream("state", age=0.02), WARNING, "stamped 20 ms behind"),
    (with_stream("joints", age=37.0), PROBLEM, "stamped 37000 ms behind"),
    (observation(follows_clock={"a": True, "b": False}), PROBLEM, "on in a, and off in b"),
    (replace(with_stream("ticks", 0), follows_clock={"a": True}), PROBLEM, "is not running"),
    (observation(poses=poses(HAND, -np.pi / 4)), PROBLEM, "offset:=[0,0,0.1034,-0.7854]"),
    (observation({"tool_offset": [0] * 3}, poses=poses([0] * 3)), WARNING, "tool_offset is zero"),
    (observation(poses=poses(HAND, tool=PEG)), WARNING, "3.4 mm from the robot's end effector"),
    (observation(poses=poses(joints=LEANING)), WARNING, "leans by 6 degrees"),
    (observation(poses=poses() + poses(joints=LEANING)), WARNING, "the arm moved"),
    (observation(poses=[]), WARNING, "was not checked"),
    (observation(pads=[]), WARNING, "no gamepad"),
    (observation(pads=[PadState([0.0] * 6, [0] * 8)]), PROBLEM, "only 6 axes and 8 buttons"),
    (observation(pads=[PadState(*pad((0, 1), False))]), PROBLEM, "'left' (axis 2) rests at +1.00"),
    (observation(pads=[PadState(*pad())]), PROBLEM, "the deadman is held"),
]


@pytest.mark.parametrize(("seen", "level", "words"), FAULTS, ids=[case[2] for case in FAULTS])
def test_a_fault_is_found_and_comes_with_what_to_do(seen, level, words):
    faults = [finding for _, finding in examine(seen) if finding.level != OK]
    assert faults[0].level == level and words in f"{faults[0].text} {faults[0].advice}"
    assert all(finding.advice for finding in faults)


def work_the_controls(layout, answers):
    answers = iter(answers)

    def ask(request, passes):
        state = REST if request == "let go" else PadState(*next(answers))
        return state if passes(state) else None

    return [(f.level, f.text) for f in try_controls(load_layout(layout), REST, ask)]


def test_each_control_is_tried_against_the_layout():
    sticks = [pad(stick, deadman=False) for stick in np.eye(3)]
    right = [*sticks, pad(), pad(deadman=False, arm=True)]
    assert {level for level, _ in work_the_controls("game_controller", right)} == {OK}
    wrong = [pad((-1, 0), False), sticks[0], pad(deadman=False), *right[:2:-1]]
    assert work_the_controls("game_controller", wrong) == [
        (PROBLEM, "'forward' is reversed"),
        (PROBLEM, "'left' is axis 3, not 2"),
        (PROBLEM, "no axis answered for 'up'"),
        (PROBLEM, "'deadman' is button 6, not 9"),
        (PROBLEM, "'arm' is button 9, not 6"),
    ]
