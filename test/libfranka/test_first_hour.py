"""`caac doctor` and `caac teach` on the simulated FR3, whose tool the test guides by hand."""

import subprocess
import time

import numpy as np
import pytest
import shapely
from first_hour import CAAC, Teaching, doctor
from helpers import pad
from libfranka_graph import LibfrankaGraph
from simulated_fr3 import SimulatedFr3, ahead_of_other_programs
from taught import RADIUS, maze_outline, side_touches

from caac_ros import load_scenario

pytestmark = pytest.mark.franka_sim


@pytest.fixture(autouse=True)
def priority():
    with ahead_of_other_programs():
        yield


def test_the_doctor_passes_a_sound_robot_and_names_its_user_stop():
    with LibfrankaGraph() as graph:
        graph.start().wait_unarmed()
        output = doctor(graph)[1]
        for check in ("driver", "rivals", "tool", "gamepad"):
            assert f"ok {check}" in output and f"PROBLEM {check}" not in output
        graph.robot.do("user_stop")
        code, output = doctor(graph)
        assert code == 1 and "the driver says: the robot's user stop is pressed ->" in output
        assert graph.robot.see("motions") == 0


def test_the_doctor_tries_each_control_without_moving_the_robot():
    sticks = {"right stick away": (-1, 0), "to the left": (0, 1), "left stick": (0, 0, 1)}
    with LibfrankaGraph() as graph:
        graph.start().wait_unarmed()
        command = [*CAAC, "doctor", "--namespace", graph.namespace, "--seconds", "0.5", "--pad"]
        output = ""
        for line in graph.spawn("doctor", command, stdout=subprocess.PIPE, text=True).stdout:
            output += line
            if line.startswith("Now"):
                stick = next((s for words, s in sticks.items() if words in line), (0, 0))
                graph.joy = lambda s=stick, line=line: pad(s, "deadman" in line, "Start" in line)
        assert graph.robot.see("motions") == 0
    for words in ("'forward' is reversed", "'left' is axis 2\n", "'arm' is button 6\n"):
        assert words in output


def touch(teaching, robot, point, word=""):
    robot.guide_to([*point, 0.05])
    time.sleep(0.03)
    while "error" in (answer := teaching.say(word)):
        assert "hold it still" in answer or "stale" in answer


def test_the_maze_is_taught_beside_the_running_nodes(tmp_path):
    maze, output = maze_outline(), tmp_path / "maze.yaml"
    with LibfrankaGraph() as graph:
        graph.start().wait_unarmed()
        flags = ["--namespace", graph.namespace, "--tool-radius", RADIUS, "--square"]
        with Teaching(output, *flags) as teaching:
            teaching.say("workspace")
            for side in side_touches(maze, inside=True, shares=(0, 1)):
                for point in side:
                    touch(teaching, graph.robot, point)
                teaching.say("next")
            assert "there is no start yet" in teaching.say("done")
            touch(teaching, graph.robot, [0.679, 0.141], "start")
            assert "14 sides, 28 touches; residual 0.0" in teaching.say("done")
            assert teaching.process.wait(20) == 0
        assert graph.robot.see("motions") == 0
    assert shapely.Polygon(load_scenario(output).workspace.vertices).hausdorff_distance(maze) < 2e-4


def test_a_lesson_without_ros_goes_on_after_it_was_killed(tmp_path):
    output, around = tmp_path / "dish.yaml", np.c_[np.cos(range(5)), np.sin(range(5))]
    with SimulatedFr3() as robot:
        flags = ["--robot-ip", robot.address, "--tool-offset", "0,0,0.1"]
        with Teaching(output, *flags, "--tool-radius", RADIUS) as teaching:
            teaching.say("workspace round")
            for point in [0.55, 0.0] + (0.1 - RADIUS) * around:
                touch(teaching, robot, point)
        with Teaching(output, *flags) as teaching:
            touch(teaching, robot, [0.55, 0.0], "start")
            assert "round, 5 touches" in teaching.say("done")
    dish = load_scenario(output).workspace
    assert [*dish.center, dish.radius] == pytest.approx([0.55, 0.0, 0.1], abs=1e-4)
