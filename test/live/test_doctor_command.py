"""`caac doctor` beside the real nodes and the MuJoCo arm. Timing findings depend on the load."""

import numpy as np
import pytest
from first_hour import doctor
from live_graph import LiveGraph

from caac_ros.graph import topics

pytest.importorskip("mujoco")
from trajectory_msgs.msg import JointTrajectory  # noqa: E402


def test_it_finds_a_rival_and_a_wrong_offset_and_moves_nothing():
    with LiveGraph() as graph:
        graph.start(backend="mujoco").wait_ready()
        graph.publisher(JointTrajectory, topics.TRAJECTORY)
        graph.listen(JointTrajectory, topics.TRAJECTORY)
        code, output = doctor(graph, "--end-effector-offset", "0,0,0,0")
    assert code == 1
    assert f"ok driver /{graph.namespace}/simulator reports" in output
    assert f"PROBLEM rivals /{graph.namespace}/{topics.TRAJECTORY} has 2 publishers" in output
    assert "100.0 mm from where the joints do -> set end_effector_offset:=[0,0,0.1,0]" in output
    assert "ok gamepad it fits layout game_controller" in output and "current_pose: " in output
    assert not graph.seen[topics.TRAJECTORY] and np.ptp(graph.seen["trail"], axis=0).max() < 1e-3
