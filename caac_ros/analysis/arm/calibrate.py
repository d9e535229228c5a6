"""A whole arm's limits and clearance, from how closely it followed its plans."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.analysis.calibrate import check_clock, two_digits
from caac_ros.analysis.figures import APPLIED, USER, new_figure, save_figure
from caac_ros.errors import CaacError
from caac_ros.polytope import Array
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.model import RobotModel
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario

# Seconds after a motion: its error has died down; and a hand may have moved the arm since.
_SETTLED, _IDLE = 0.6, 1.0
_LEAST_MOTION, _JOLT_TIME = 3.0, 0.06  # s
_LEAST_USE = 0.1  # of a joint's limit, against the share that the busiest joint used
_LEAST_SHARE, _LEAST_CLEARANCE = 0.05, 0.001
_POSES, _MOST_JOLTS = 64, 2000
_LEAST_INERTIA = 1e-9  # so that a URDF with no masses weighs all joints alike


@dataclass(frozen=True)
class ArmTracking:
    """`errors` is the largest shift of any point from the plan, in metres, at each of `times`.

    `resting` is the worst of them once the arm had settled, or NaN if it never did. `velocities`
    and `accelerations` are the highest that each joint was asked for, and `jolt` says how near the
    recording came to the hardest reversal that those allow, from 0 to 1.
    """

    times: Array
    errors: Array
    resting: float
    velocities: Array
    accelerations: Array
    jolt: float

    @property
    def worst(self) -> float:
        return float(self.errors.max())


def arm_tracking(run: Run) -> ArmTracking:
    """Only what followed a motion counts: an idle arm may have been guided away."""
    scenario = run.scenario
    assert isinstance(scenario, ArmScenario) and run.tracking is not None
    check_clock(run.times)
    speeds, errors = np.abs(run.states[:, len(scenario.start) :]), run.tracking[:, 1:]
    moving, measured = (speeds > 1e-9).any(axis=1), np.isfinite(errors).all(axis=1)
    if not measured.any():
        raise CaacError("the log has no measurements; record one with caac run --log FILE")
    if (moving & measured).sum() * scenario.dt < _LEAST_MOTION:
        raise CaacError("the recording needs a few seconds of motion; drive every joint hard")
    velocities = np.nanmax(speeds, axis=0)
    use = velocities / scenario.velocity_limit
    if spared := np.compress(use < _LEAST_USE * use.max(), scenario.robot.joint_names).tolist():
        raise CaacError(f"{', '.join(spared)} hardly moved in this recording; drive every joint")
    since = run.times - np.maximum.accumulate(np.where(moving, run.times, -np.inf))
    counted, sizes = measured & (since < _IDLE), np.linalg.norm(errors, axis=1)
    return ArmTracking(
        run.times[counted] - run.times[0],
        sizes[counted],
        float(max(sizes[counted & (since > _SETTLED)], default=np.nan)),
        velocities,
        np.abs(run.applied).max(axis=0),
        _jolt(scenario.robot, run.states, run.applied, max(1, round(_JOLT_TIME / scenario.dt))),
    )


def settings_as_driven(tracking: ArmTracking, factor: float) -> dict[str, Any]:
    """Limits that allow nothing harder than was driven, and `factor` times its worst error."""
    clearance = two_digits(max(factor * tracking.worst, _LEAST_CLEARANCE), np.ceil)
    return _settings(tracking, clearance, 1.0)


def settings_for(tracking: ArmTracking, factor: float, clearance: float) -> dict[str, Any]:
    """The limits at which the error should stay within `clearance / factor`.

    Inertia, damping and delay make an error in proportion to the motion, and friction and load
    one that stays at rest. So at a share `s` of the limits it is `resting + s (worst - resting)`.
    Nothing is recommended beyond what was driven.
    """
    allowed, resting = clearance / factor, tracking.resting
    if tracking.worst <= allowed:
        return _settings(tracking, clearance, 1.0)
    if np.isnan(resting):
        raise CaacError("the arm never rested in this recording; pause for a second now and then")
    least = resting + _LEAST_SHARE * (tracking.worst - resting)
    if allowed < least:
        raise CaacError(
            f"no limits fit a clearance of {clearance:g}: the arm is {resting * 1e3:.1f} mm off "
            f"even at rest, and needs {two_digits(factor * least, np.ceil):g} or more; "
            "check its load and its gains"
        )
    return _settings(tracking, clearance, (allowed - resting) / (tracking.worst - resting))


def plot_tracking(tracking: ArmTracking, clearance: float, path: Path) -> None:
    figure = new_figure(10, 4)
    panel = figure.subplots()
    panel.plot(tracking.times, tracking.errors * 1e3, color=APPLIED, lw=0.8, label="measured")
    panel.axhline(clearance * 1e3, color=USER, label=f"clearance = {clearance:g}")
    panel.set(xlabel="time, s", ylabel="error of the worst point, mm")
    panel.set_ylim(0, 1250 * max(clearance, tracking.worst))
    panel.legend(loc="upper right", ncol=2)
    save_figure(figure, path)


def _jolt(robot: RobotModel, states: Array, u: Array, steps: int) -> float:
    """The largest change of a joint's torque `M(q) u`, over the largest that these limits allow.

    An arm's worst error comes when all of its joints reverse at once at full stretch. That is so
    rare that a recording seldom has it. The change is between the means over `steps` steps.
    """
    sums, dynamics = np.cumsum(u, axis=0) / steps, Dynamics(robot)
    changes = sums[2 * steps :] - 2 * sums[steps:-steps] + sums[: -2 * steps]
    rows = np.argsort(-np.abs(changes).sum(axis=1))[:_MOST_JOLTS]
    low, high = np.clip([robot.limits.lower, robot.limits.upper], -np.pi, np.pi)
    anywhere = np.random.default_rng(0).uniform(low, high, (_POSES, len(low)))
    poses = np.vstack([states[rows + steps, : len(low)], anywhere])
    inertias = dynamics.mass_matrix(poses) + _LEAST_INERTIA * np.eye(len(low))
    reached = np.abs(inertias[: len(rows)] @ changes[rows, :, None]).max()
    return float(reached / (2 * np.abs(inertias) @ np.abs(u).max(axis=0)).max())


def _settings(tracking: ArmTracking, clearance: float, share: float) -> dict[str, Any]:
    def limit(peaks: Array) -> float | list[float]:
        values = [two_digits(share * peak, np.floor) for peak in peaks]
        return values if len(set(values)) > 1 else values[0]

    # Where torques change at a bounded rate, the error goes with the acceleration and the square
    # of the jolt. At this share, the hardest jolt that is possible errs as much as the recorded.
    proven = tracking.jolt ** (2 / 3)
    return {
        "clearance": clearance,
        "velocity_limit": limit(tracking.velocities),
        "acceleration_limit": limit(proven * tracking.accelerations),
    }
