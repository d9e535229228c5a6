"""What the 1 kHz loop is given, integrated as the robot would if Python never came back."""

import numpy as np
import pytest
from simulated_fr3 import swing

from caac_ros.control.trajectory import JointTrajectory
from caac_ros.libfranka.ramps import broken_limit, ramps
from caac_ros.robot.limits import FR3

HOME = np.array([0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785])


def travel(velocity, lengths, targets):
    rows = np.vstack([velocity, targets])
    return (np.array(lengths)[:, None] * 1e-3 * (rows[1:] + rows[:-1]) / 2).sum(axis=0)


@pytest.mark.parametrize("duration", [0.5, 1.0, 1.013, 30.0])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.9])
def test_the_ramps_end_at_rest_where_the_trajectory_does(duration, share):
    trajectory, now = swing(0.0, HOME, 0.1, duration), share * duration
    (position,), (velocity,), _ = trajectory.sample(np.array([now + 0.008]))
    lengths, targets = ramps(trajectory, now, np.zeros(7), FR3)
    assert len(lengths) <= 100 and not targets[-1].any()
    assert position + travel(velocity, lengths, targets) == pytest.approx(HOME + 0.1, abs=4e-4)


@pytest.mark.parametrize("error", [1e-4, 2e-3, 0.09])
def test_a_correction_is_slow_and_never_overshoots_by_much(error):
    holding = swing(0.0, HOME, 0.0, 5.0)
    lengths, targets = ramps(holding, 0.0, np.full(7, error), FR3)
    assert targets.min() > 0 and targets.max() <= 0.02 + 1e-12
    assert (travel(np.zeros(7), lengths, targets) < 1.15 * min(error, 2e-3)).all()


def test_a_correction_does_not_push_a_joint_past_its_speed_limit():
    speeds = np.array([FR3.velocity, 0 * HOME])
    flat_out = JointTrajectory(
        np.array([0.0, 0.3]), np.array([HOME, HOME + 0.2 * FR3.velocity]), speeds, 0 * speeds
    )
    assert (ramps(flat_out, 0.0, np.full(7, 0.05), FR3)[1] < FR3.velocity).all()


@pytest.mark.parametrize(
    ("distance", "duration", "problem"),
    [
        (0.3, 1.0, ""),
        (-0.8, 9.0, "it breaks joint 4's position limit"),
        (1.6, 1.05, "it breaks joint 1's velocity limit"),
        (0.05, 0.1, "it breaks joint 1's acceleration limit"),
    ],
)
def test_a_trajectory_that_would_cause_a_reflex_is_named(distance, duration, problem):
    assert broken_limit(swing(0.0, HOME, distance, duration), FR3) == problem
