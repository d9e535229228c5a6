"""How early a step is decided, by a caller that wakes when it is told to, or late."""

import numpy as np
import pytest

from caac_ros.teleop.step_grid import StepGrid

DT = 0.02


def ticks(grid, delays, lead_time=0.02):
    """Each tick's lead, and how many steps were skipped."""
    now, leads, starts = 100.0, [], []
    for delay in delays:
        if (start := grid.next_start(now + delay, lead_time)) is not None:
            leads.append(start - now - delay), starts.append(start)
        now = max(grid.due(now + delay + 0.001, lead_time), now + delay + 0.001)
    steps = np.diff(starts) / DT
    assert steps == pytest.approx(steps.round()) and steps.min() > 0.5
    return np.array(leads), int((steps.round() - 1).sum())


@pytest.mark.parametrize(
    "smoothing, lead_time, lead", [(0.02, 0.02, 0.025), (0.005, 0.02, 0.02), (0.02, 0.06, 0.06)]
)
def test_a_punctual_caller_comes_down_to_the_least_lead(smoothing, lead_time, lead):
    leads, skipped = ticks(StepGrid(DT, smoothing), [0.0] * 300, lead_time)
    assert leads[0] == pytest.approx(max(0.04, lead_time))
    assert (leads[-1], skipped) == (pytest.approx(lead), 0)


def test_lateness_costs_one_step_and_then_lengthens_the_lead_until_it_is_over():
    late = np.random.default_rng(0).uniform(0, 0.012, 500)
    leads, skipped = ticks(StepGrid(DT, 0.02), [*[0.0] * 300, 0.012, *late, *[0.0] * 300])
    assert skipped == 1
    assert leads.min() >= 0.02 - 1e-9 and leads[-1] == pytest.approx(0.025)


def test_no_step_is_decided_too_late_for_the_controller_however_late_the_tick():
    leads, skipped = ticks(StepGrid(DT, 0.02), np.random.default_rng(0).exponential(0.01, 2000))
    assert skipped > 0 and leads.min() >= 0.02 - 1e-9 and leads.max() <= 0.045


def test_a_dropped_plan_brings_the_long_lead_back():
    ticks(grid := StepGrid(DT, 0.005), [0.0] * 300)
    due = grid.due(0.0, 0.02)
    grid.take_care()
    assert due - grid.due(0.0, 0.02) == pytest.approx(0.02, abs=2e-4)
