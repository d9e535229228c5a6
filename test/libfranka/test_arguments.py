"""What `backend:=libfranka` refuses before anything starts. Describing a graph connects nowhere."""

import pytest
from simulated_fr3 import PEG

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
