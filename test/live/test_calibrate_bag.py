"""`caac calibrate` on a bag of the live graph's own messages."""

import time

import numpy as np
import pytest
import yaml
from helpers import shipped_sets
from live_graph import LiveGraph

from caac_ros.cli.main import main
from caac_ros.graph import topics
from caac_ros.sim.operators import HostileOperator

rosbag2 = pytest.importorskip("rosbags.rosbag2")
pytest.importorskip("matplotlib")
from geometry_msgs.msg import PoseStamped  # noqa: E402
from rclpy.serialization import serialize_message  # noqa: E402
from rosbags.typesys import Stores, get_typestore  # noqa: E402
from trajectory_msgs.msg import MultiDOFJointTrajectory  # noqa: E402

RECORDED = {topics.PLAN: MultiDOFJointTrajectory, topics.CURRENT_POSE: PoseStamped}


def test_a_bag_and_a_run_log_of_one_run_give_like_bounds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sets = shipped_sets("panda_maze")
    with LiveGraph() as graph:
        for topic, kind in RECORDED.items():
            graph.listen(kind, topic)
        graph.start(log="run.csv", lag=0.05, noise=0).wait_ready()
        graph.operate(HostileOperator(sets, np.random.default_rng(0)), sets.scenario)
        time.sleep(5)
    with rosbag2.Writer(tmp_path / "bag", version=8) as bag:
        for topic, kind in RECORDED.items():
            name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
            link = bag.add_connection(
                f"/lab/{topic}", name, typestore=get_typestore(Stores.ROS2_HUMBLE)
            )
            for index, message in enumerate(graph.seen[topic]):
                bag.write(link, index + 1, serialize_message(message))
    found = []
    for recording in ("run.csv", "bag"):
        assert main(["calibrate", recording, "--scenario", "panda_maze"]) == 0
        found.append(yaml.safe_load(capsys.readouterr().out)["tracking_error"]["position"])
    assert found[0] > 0.0005
    assert found[1] == pytest.approx(found[0], rel=0.5)
    assert main(["calibrate", "bag"]) == 1
    assert "--scenario" in capsys.readouterr().err
