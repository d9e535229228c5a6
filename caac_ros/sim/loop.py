"""The control loop without ROS: an operator, the filter, and the model at its worst."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.filter.result import FilterResult
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import Problem, Scenario
from caac_ros.sim.judge import Judge
from caac_ros.sim.operators import Operator

Step = Callable[[Array, Array], FilterResult]


def unfiltered(state: Array, user: Array) -> FilterResult:
    return FilterResult(user, "passed")


def simulate(
    scenario: Scenario | Problem,
    step: Step,
    operator: Operator,
    steps: int,
    rng: np.random.Generator,
) -> Run:
    """Run from the start. The disturbance sits in a corner of `W`, and jumps among them."""
    system = scenario.system
    state = scenario.start_state if isinstance(scenario, Scenario) else scenario.start
    if state is None:
        raise ScenarioError(f"{scenario.source}: start: missing; a simulation needs one")
    corners = system.W.vertices @ system.E.T
    pushes = corners[rng.integers(len(corners), size=steps + 1)[np.cumsum(rng.random(steps) < 0.3)]]
    states, users = np.empty((steps, system.states)), np.empty((steps, system.inputs))
    applied, statuses = np.empty_like(users), []
    low, high = scenario.state_box()
    for k in range(steps):
        states[k] = state
        users[k] = user = operator(state)
        result = step(state, user)
        applied[k] = result.u
        statuses.append(result.status)
        state = system.A.dot(state) + system.B.dot(result.u) + pushes[k]
        if result.status != "corrected" and not (abs(state - low) < 1e3 * (high - low)).all():
            state = states[0]  # It has run away, and would overflow.
    return Run(scenario, np.arange(steps) * scenario.dt, states, users, applied, np.array(statuses))


@dataclass(frozen=True)
class Verdict:
    collisions: int
    least_clearance: float
    limits_broken: int
    infeasible: int
    corrected_share: float
    mean_correction: float
    goals_reached: int


def judge_run(run: Run) -> Verdict:
    """Counts are of steps, with the robot at the worst corner of its tracking error."""
    judge, scenario = Judge(run.scenario), run.scenario
    clearance = judge.clearance(run.states, run.applied, worst_tracking=True)
    reached = 0
    if isinstance(scenario, Scenario):
        for position, velocity in zip(*np.split(run.states, 2, axis=1), strict=True):
            if reached == len(scenario.goals):
                break
            reached += scenario.goals[reached].reached(position, velocity, scenario.robot_radius)
    return Verdict(
        collisions=int((clearance < 0).sum()),
        least_clearance=float(clearance.min()),
        limits_broken=int(judge.breaks_limits(run.states, run.applied).sum()),
        infeasible=int((run.statuses == "recovering").sum()),
        corrected_share=float((run.statuses != "passed").mean()),
        mean_correction=float(np.linalg.norm(run.applied - run.users, axis=1).mean()),
        goals_reached=reached,
    )
