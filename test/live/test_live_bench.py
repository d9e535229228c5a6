"""`caac bench --live`. Its figures depend on the load, so only their range is checked."""

import math
import re
import subprocess

import numpy as np
import pytest
from first_hour import CAAC
from simulated_fr3 import swing

from caac_ros.analysis.live import onset

pytest.importorskip("live_graph")  # It keeps ROS on loopback, and on a domain of its own.


def test_it_reports_both_figures():
    command = [*CAAC, "bench", "--live", "--seconds", "1"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=400, check=True).stdout
    rows = {k: float(v) for k, v in re.findall(r"^  (\D+?) +([\d.]+|inf)", output, re.MULTILINE)}
    assert 0 < rows["safety_filter"] < 200 and 0 < rows["cartesian_velocity_controller"] < 200
    assert (
        rows["the plan is sent"] > 0
        and rows["its step starts"] > 10
        and "Hz, and driving" in output
    )


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--seconds 3", "--seconds needs --live"),
        ("--live --scaling", "--scaling does not go with --live"),
        ("--live --state-source joint_states", "use --backend mujoco"),
    ],
)
def test_flags_that_do_not_fit_are_named(caac, flags, cause):
    assert cause in caac(f"bench {flags}", code=1)


def test_a_reference_moves_no_sooner_than_it_arrives_and_not_once_it_is_replaced():
    rest, motion = swing(0.0, np.zeros(7), 0.0, 1.0), swing(0.1, np.zeros(7), 1.0, 0.1)
    assert onset([(0.0, rest), (0.05, motion)]) == pytest.approx(0.1, abs=5e-4)
    assert onset([(0.0, rest), (0.15, motion)]) == pytest.approx(0.15)
    assert onset([(0.0, motion), (0.05, rest)]) == math.inf
