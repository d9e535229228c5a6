"""The control loop without ROS: an operator, the filter, and the model at its worst."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.filter.result import FilterResult
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario, Problem, Scenario
from caac_ros.scenario.changes import worlds
from caac_ros.scenario.loader import linear
from caac_ros.sim.judge import Judge

Step = Callable[[Array, Array], FilterResult]
Command = TypeVar("Command")


def unfiltered(state: Array, user: Array) -> FilterResult:
    return FilterResult(user, "passed")


def simulate(
    scenario: Scenario | Problem | ArmScenario,
    step: Callable[[Array, Command], FilterResult],
    operator: Callable[[Array], Command],
    steps: int,
    rng: np.random.Generator,
    ideal: bool = False,
) -> Run:
    """Run from the start. The disturbance sits in a corner of `W`, and jumps among them.

    A whole arm has no disturbance, and an `ideal` one takes on each new velocity at once.
    """
    state = scenario.start if isinstance(scenario, Problem) else scenario.start_state
    if state is None:
        raise ScenarioError(f"{scenario.source}: start: missing; a simulation needs one")
    A, B, corners, low, high = _plant(scenario)
    pushes = corners[rng.integers(len(corners), size=steps + 1)[np.cumsum(rng.random(steps) < 0.3)]]
    states, users = np.empty((steps, len(A))), np.empty((steps, B.shape[1]))
    applied, statuses, causes = np.empty_like(users), [], []
    for k in range(steps):
        user: Any = operator(state)
        result: Any = step(state, user)
        states[k], applied[k] = state, result.u
        users[k] = result.asked if isinstance(scenario, ArmScenario) else user
        statuses.append(result.status)
        if isinstance(scenario, ArmScenario):
            causes.append((result.gap, result.limit))
        if ideal:
            states[k, len(result.u) :] += scenario.dt * result.u
            applied[k] = 0
        state = A.dot(states[k]) + B.dot(applied[k]) + pushes[k]
        if result.status != "corrected" and not (abs(state - low) < 1e3 * (high - low)).all():
            state = states[0]  # It has run away, and would overflow.
    times, columns = np.arange(steps) * scenario.dt, map(np.array, zip(*causes, strict=True))
    return Run(scenario, times, states, users, applied, np.array(statuses), None, *columns)


def _plant(scenario: Scenario | Problem | ArmScenario) -> tuple[Array, ...]:
    """`A`, `B`, the corners of the disturbance, and two corners of a box round the states."""
    if isinstance(scenario, ArmScenario):
        joints, dt = np.eye(len(scenario.start)), scenario.dt
        A, B = np.kron([[1, dt], [0, 1]], joints), np.kron([[dt * dt / 2], [dt]], joints)
        return A, B, np.zeros((1, len(A))), np.zeros(len(A)), np.full(len(A), np.inf)
    system = scenario.system
    return system.A, system.B, system.W.vertices @ system.E.T, *scenario.state_box()


@dataclass(frozen=True)
class Verdict:
    collisions: int
    least_clearance: float
    limits_broken: int
    infeasible: int
    corrected_share: float
    mean_correction: float
    goals_reached: int

    @property
    def safe(self) -> bool:
        return not (self.collisions or self.limits_broken or self.infeasible)


def judge_run(run: Run) -> Verdict:
    """Counts are of steps, with the robot at the worst corner of its tracking error."""
    judge = Judge(scenario := linear(run.scenario))
    stretches, reached = [(judge, slice(None))], 0
    if isinstance(scenario, Scenario) and run.changes:
        stretches = [
            (Judge(replace(scenario, obstacles=tuple(w.shape for w in walls))), slice(s[0], s.stop))
            for s, walls in worlds(scenario, run.changes, len(run.times))
        ]
    clearance = np.concatenate(
        [j.clearance(run.states[s], run.applied[s], worst_tracking=True) for j, s in stretches]
    )
    if isinstance(scenario, Scenario):
        for position, velocity in zip(*np.split(run.states, 2, axis=1), strict=True):
            if reached == len(scenario.goals):
                break
            reached += scenario.goals[reached].reached(position, velocity, scenario.robot_radius)
    return Verdict(
        collisions=int((clearance < 0).sum()),
        least_clearance=float(clearance.min()),
        limits_broken=int(judge.breaks_limits(run.states, run.applied).sum()),
        goals_reached=reached,
        **interventions(run),
    )


def interventions(run: Run) -> dict[str, Any]:
    """The part of a `Verdict` that needs no judge."""
    return {
        "infeasible": int((run.statuses == "recovering").sum()),
        "corrected_share": float((run.statuses != "passed").mean()),
        "mean_correction": float(np.linalg.norm(run.applied - run.users, axis=1).mean()),
    }
