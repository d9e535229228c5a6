"""The filter node on each driver's real messages."""

import pytest
from franka_source import PEG, START, Source
from helpers import pad
from live_graph import LiveGraph

from caac_ros.control.measurements import ToolLocator


@pytest.mark.parametrize("kind", ["current_pose", "robot_state", "franka_state"])
def test_a_source_gives_the_tool_s_tip_and_a_wrong_frame_is_an_error(kind):
    source = Source(kind)
    with LiveGraph() as graph:
        source.feed(graph)
        assert graph.plan.positions[0] == pytest.approx(START)
        source.header.frame_id = "camera"
        graph.wait(lambda: "the pose is in frame 'camera'" in graph.reason)


def test_a_panda_driver_s_nameless_frame_is_the_base_whatever_that_is_called():
    locator = ToolLocator(PEG, [0.0] * 4, "left_link0")
    assert not locator.from_franka_state(Source("franka_state").message).problem


@pytest.mark.parametrize("kind", ["robot_state", "franka_state"])
def test_a_reflex_a_user_stop_and_guiding_each_latch_a_stop(kind):
    source = Source(kind)
    message = source.message
    with LiveGraph() as graph:
        source.feed(graph)
        for mode, words in (
            (message.ROBOT_MODE_REFLEX, "reflex (cartesian_reflex)"),
            (message.ROBOT_MODE_USER_STOPPED, "user stop"),
            (message.ROBOT_MODE_GUIDING, "guiding mode"),
        ):
            graph.joy = lambda: pad(deadman=False)
            graph.wait(lambda: "the deadman button is released" in graph.reason)
            graph.hold(0, 0)
            graph.wait(lambda: graph.values["status"] != "stopped")
            message.current_errors.cartesian_reflex = mode == message.ROBOT_MODE_REFLEX
            message.robot_mode = mode
            graph.wait(lambda words=words: words in graph.reason)
            message.robot_mode, message.current_errors.cartesian_reflex = (
                message.ROBOT_MODE_MOVE,
                False,
            )
            reports = len(graph.seen["reasons"])
            graph.wait(lambda reports=reports: len(graph.seen["reasons"]) > reports + 5)
            assert graph.values["status"] == "stopped"
