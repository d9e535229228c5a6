"""Streams of commands in a tool-point scenario, and the SpaceMouse's layout."""

import numpy as np
import pytest
from test_pilot import Bench

from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.wishes import Joints, Pose, Twist

WALL = 0.064 + 0.0095  # where the peg's centre would touch the end of the first corridor


def send(bench, stream, command, ticks):
    for _ in range(ticks):
        getattr(bench.pilot.sources, stream).receive(bench.now, command)
        bench.run(None)
    return bench.tick


def test_a_twist_is_followed_up_to_the_wall():
    bench, twist = Bench(), Twist(np.array([0, -0.03, 0.5, 0, 0, 1]))
    tick = send(bench, "twist", twist, 10)
    assert tick.source == "twist" and tick.plan.velocities[0] == pytest.approx([0, -0.03, 0])
    send(bench, "twist", twist, 300)
    assert WALL < bench.position[1] < WALL + 0.004


def test_a_pose_is_reached():
    bench = Bench()
    target = bench.position + [0, -0.02, 0]
    send(bench, "pose", Pose(np.append(target, [1, 0, 0, 0]), "base"), 80)
    assert bench.position == pytest.approx(target, abs=1e-4)


@pytest.mark.parametrize(
    "stream, command, cause",
    [
        ("joints", Joints({"panda_joint1": 1.0}), "needs a scenario with a robot"),
        ("twist", Twist(np.ones(6), "camera"), "unknown frame 'camera'"),
    ],
)
def test_what_a_tool_point_cannot_obey_moves_nothing(stream, command, cause):
    tick = send(Bench(), stream, command, 5)
    assert cause in tick.reason and not tick.plan.moves


def test_a_spacemouse_has_six_axes_and_its_right_button_arms_or_grips():
    mouse, cap = Gamepad(load_layout("spacenav"), 6, 0, 0.25), [0.4, -0.5, 0.6, -0.7, 0.8, -0.9]
    for buttons in ([0, 0], [0, 1], [1, 0]):
        mouse.receive(0.0, [0.0] * 6, buttons, "")
    assert (mouse.armings, mouse.read(0.0)[0].grips) == (1, 0)
    mouse.receive(0.0, cap, [1, 1], "")
    stick, problem = mouse.read(0.0)
    assert (mouse.armings, stick.grips, problem, stick.values.tolist()) == (1, 1, "", cap)
