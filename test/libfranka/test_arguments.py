"""What `backend:=libfranka` refuses before anything starts. Describing a graph connects nowhere."""

import pytest
import yaml
from simulated_fr3 import PEG

from caac_ros import load_scenario
from caac_ros.errors import CaacError
from caac_ros.graph.description import describe

pytest.importorskip("franky")
GIVEN = {"backend": "libfranka", "robot_ip": "127.0.0.1", "working_height": 0.05, "joy": False}


def test_it_always_needs_arming_and_reports_the_tools_tip():
    graph = describe(GIVEN | {"require_arming": False, "tool_offset": PEG})
    settings = {process.executable: process.parameters for process in graph.processes}
    assert settings["safety_filter"]["require_arming"] and not graph.includes
    assert settings["safety_filter"]["end_effector_offset"] == [*PEG, 0.0]
    assert settings["cartesian_velocity_controller"]["feed_forward"] == "none"
    assert settings["libfranka_driver"]["tool_offset"] == PEG
    assert settings["safety_filter"]["lead_time"] == 0.04


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("robot_ip", ""),
        ("working_height", ""),
        ("use_fake_hardware", True),
        ("attach", True),
        ("use_sim_time", True),
        ("state_source", "robot_state"),
        ("grasp_force", 200),
        ("feed_forward", "torque"),
    ],
)
def test_an_argument_that_does_not_fit_is_named(name, value):
    with pytest.raises(CaacError, match=f"^{name}: "):
        describe(GIVEN | {name: value})


def whole_arm(folder, robot="panda", **arguments):
    start = load_scenario("panda_bin").start.tolist()[: 7 - ("locked" in robot)]
    limits = {"clearance": 0.01, "velocity_limit": 1, "acceleration_limit": 5}
    path = folder / "arm.yaml"
    path.write_text(yaml.safe_dump({"dt": 0.02, "robot": robot, "start": start, **limits}))
    graph = describe(GIVEN | {"working_height": "", "scenario": str(path), **arguments})
    return {process.executable: process.parameters for process in graph.processes}


def test_a_whole_arm_needs_arming_and_brings_its_hand(tmp_path):
    settings = whole_arm(tmp_path, require_arming=False)
    assert settings["safety_filter"]["require_arming"] and settings["libfranka_driver"]["hand"]
    assert settings["safety_filter"]["lead_time"] == 0.04
    assert settings["cartesian_velocity_controller"]["feed_forward"] == "none"


@pytest.mark.parametrize("name", ["use_fake_hardware", "attach", "use_sim_time"])
def test_whoever_asks_for_a_stand_in_does_not_get_the_whole_robot(tmp_path, name):
    with pytest.raises(CaacError, match=f"^{name}: "):
        whole_arm(tmp_path, **{name: True})


def test_a_locked_joint_is_refused(tmp_path):
    robot = {"urdf": "panda", "tool": "panda_hand_tcp", "locked": {"panda_joint7": 0.785}}
    with pytest.raises(CaacError, match="all seven joints"):
        whole_arm(tmp_path, robot)
