"""Parameters, launch arguments and the environment, as people type them."""

import os
import re
from pathlib import Path

import pytest
import yaml

from caac_ros import CaacError
from caac_ros.cli import run
from caac_ros.cli.main import main
from caac_ros.graph import description
from caac_ros.graph.description import describe
from caac_ros.graph.names import ignored, refuse_near_misses
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.graph.ros_arguments import mended
from caac_ros.robot.limits import MODELS
from caac_ros.robot.names import joint_names

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "slip, meant",
    [
        ("require_armng", "require_arming"),
        ("scenaro", "scenario"),
        ("Speed-Scale", "speed_scale"),
        ("look_ahead", "lookahead"),
        ("raet", "rate"),
        ("lof", "log"),
    ],
)
def test_a_near_miss_is_refused(slip, meant):
    with pytest.raises(CaacError, match=f"{slip}: unknown parameter; did you mean '{meant}'"):
        refuse_near_misses(["rate", slip], "parameter")


def test_other_names_are_warned_of_unless_they_are_ros_s_own():
    given = ["colour", "rate", "log", "ros_namespace", "qos_overrides./joy.subscription.depth"]
    refuse_near_misses(given, "parameter")
    assert [line.split(":")[0] for line in ignored(given, ["log"], "parameter")] == [
        "colour",
        "rate",
    ]


@pytest.mark.parametrize(
    "text", ["[0,0,0.1]", "[0, 0., 1e-1]", "\n      - 0\n      - 0\n      - .1"]
)
def test_a_list_may_mix_whole_numbers_and_fractions(text, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(f"/**:\n  ros__parameters:\n    rate: 50\n    tool_offset: {text}\n")
    words = mended(["node", "--ros-args", "--params-file", str(file)], tmp_path)
    read = yaml.safe_load(Path(words[-1]).read_text())["/**"]["ros__parameters"]
    assert read["rate"] == 50 and isinstance(read["tool_offset"], str)
    assert PARAMETERS["tool_offset"].parse(read["tool_offset"]) == [0, 0, 0.1]


@pytest.mark.parametrize("words", [["scenario:=clutter"], ["-p", "scenario:=clutter"]])
def test_a_parameter_that_ros_would_take_for_a_remapping_is_refused(words, tmp_path):
    with pytest.raises(CaacError, match="--ros-args -p scenario:=clutter"):
        mended(["node", *words], tmp_path)
    remap = ["node", "--ros-args", "-r", "joy:=pad"]
    assert mended(remap, tmp_path) == remap


def test_a_decimal_comma_is_named():
    with pytest.raises(CaacError, match="not a comma"):
        PARAMETERS["working_height"].parse("0,05")


@pytest.mark.parametrize("flags, kept", [([], True), (["--no-loopback"], False)])
def test_a_simulator_stays_on_loopback_in_a_sourced_ros(flags, kept, monkeypatch):
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    sourced = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
    monkeypatch.setattr(os, "environ", {**os.environ, **sourced})
    monkeypatch.setattr(run, "supervise", lambda graph: 0)  # Nothing is started.
    assert main(["run", *flags]) == 0
    assert [os.environ[name] for name in sourced] == (
        ["LOCALHOST", "1"] if kept else ["SUBNET", "0"]
    )


def test_the_joy_node_gets_no_dead_zone_and_the_lead_follows_the_lookahead(monkeypatch):
    monkeypatch.setattr(description, "find_package", lambda name: ROOT)
    given = {p.executable: p.parameters for p in describe({"lookahead": 0.1}).processes}
    assert given["game_controller_node"]["deadzone"] == 0
    assert given["safety_filter"]["lead_time"] == pytest.approx(0.115)


@pytest.mark.parametrize("robot", MODELS)
def test_every_robot_has_a_controller_file_for_its_joints(robot):
    file = yaml.safe_load((ROOT / f"config/ros/controller_{robot}.yaml").read_text())
    settings = file["/**"]["caac_arm_controller"]["ros__parameters"]
    assert settings["joints"] == list(settings["gains"]) == joint_names(robot)


def test_a_panda_needs_a_driver_that_is_running():
    arguments = {"backend": "franka", "working_height": 0.05, "use_fake_hardware": True}
    with pytest.raises(CaacError, match="robot_type: .*attach:=true"):
        describe({**arguments, "robot_type": "panda"})


def test_package_xml_names_every_message_package_that_the_core_nodes_import():
    files = [path for path in (ROOT / "caac_ros/nodes").glob("*.py") if "gazebo" not in path.name]
    imported = re.findall(r"^from (\w+)\.msg", "\n".join(map(Path.read_text, files)), re.MULTILINE)
    declared = re.findall(r"<exec_depend>(.*)<", (ROOT / "package.xml").read_text())
    assert {*imported, "ros2run"} <= set(declared)
