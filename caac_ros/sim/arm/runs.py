"""A scripted operator on a whole arm, with or without the filter, and the verdict on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from caac_ros.filter.arm.arm_filter import ArmFilter, ArmResult
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.changes import Change
from caac_ros.sim.arm.chase import NAME, ChasingBall
from caac_ros.sim.arm.operators import OPERATORS, Command
from caac_ros.sim.loop import Verdict, interventions, simulate
from caac_ros.verify.arm.at_rest import moving_steps, while_moving
from caac_ros.verify.arm.judge import ArmJudge, Review
from caac_ros.verify.arm.lifting import until_lifted

ArmStep = Callable[[Array, Command], ArmResult]
_DAMPING = 0.05


def filtered(scenario: ArmScenario) -> ArmStep:
    return through(ArmFilter(scenario))


def through(guard: ArmFilter) -> ArmStep:
    return lambda x, command: (guard.follow if command.is_twist else guard.step)(x, command.values)


def unfiltered(scenario: ArmScenario) -> ArmStep:
    """An arm that keeps to its velocity and acceleration limits, and minds nothing else."""

    def step(state: Array, command: Command) -> ArmResult:
        (q, dq), robot = np.split(state, 2), scenario.robot
        if command.is_twist:
            jacobian = robot.jacobian(robot.body_frames(q), robot.tool_pose(q)[:3, 3])
            gram = jacobian @ jacobian.T + _DAMPING**2 * np.eye(6)
            velocity = jacobian.T @ np.linalg.solve(gram, command.values)
        else:
            velocity = dq + scenario.dt * command.values
        velocity = scaled_to(scenario.velocity_limit, velocity)
        u = scaled_to(scenario.acceleration_limit, (velocity - dq) / scenario.dt)
        return ArmResult(u, "passed", u, "", np.nan)

    return step


def scaled_to(limit: Array, values: Array) -> Array:
    return np.asarray(values / max(1.0, np.abs(values / limit).max()))


def drive(
    scenario: ArmScenario, step: ArmStep, operator: str, steps: int, seed: int, ideal: bool = False
) -> Run:
    rng = np.random.default_rng(seed)
    return simulate(scenario, step, OPERATORS[operator](scenario, rng), steps, rng, ideal)


def chased(
    scenario: ArmScenario, speed: float, operator: str, steps: int, seed: int, guarded: bool = True
) -> tuple[Run, list[int]]:
    """A run with a `ChasingBall`, seen once a step; and the steps at which it had just arrived."""
    ball, guard = (
        ChasingBall(scenario, speed, np.random.default_rng([seed, 1])),
        ArmFilter(scenario),
    )
    plain = through(guard) if guarded else unfiltered(scenario)
    changes: list[Change] = []
    arrivals: list[int] = []

    def step(state: Array, command: Command) -> ArmResult:
        if ball.visits > len(arrivals):
            arrivals.append(len(changes))
        changes.append((len(changes), NAME, seen := ball.obstacle()))
        guard.set_obstacle(NAME, seen)
        ball.advance(state[: len(scenario.start)], scenario.dt)
        return plain(state, command)

    run = drive(scenario, step, operator, steps, seed)
    return replace(run, changes=tuple(changes)), arrivals


@dataclass(frozen=True)
class ArmVerdict(Verdict):
    """`broken` names the limit for each step that breaks one. The tool covers `distance` metres."""

    review: Review
    broken: dict[int, str]
    distance: float


def judge_arm_run(run: Run, judge: ArmJudge) -> ArmVerdict:
    """An obstacle with a `speed` counts only while the arm moves."""
    scenario, reached, moving = judge.scenario, 0, moving_steps(run.states, run.applied)
    changes = while_moving(scenario, until_lifted(judge, run.states, run.changes), moving)
    review = judge.review(run.states, run.applied, changes)
    broken = judge.broken_limits(run.states, run.applied)
    tool = judge.tool_positions(run.states[:, : len(scenario.start)])
    moves = np.diff(tool, axis=0, prepend=tool[:1])
    for position, move in zip(tool, moves, strict=True):
        if reached == len(scenario.goals):
            break
        reached += scenario.goals[reached].reached(position, move / scenario.dt, 0.0)
    return ArmVerdict(
        collisions=int(review.contacts.sum()),
        least_clearance=review.nearest.gap,
        limits_broken=len(broken),
        goals_reached=reached,
        review=review,
        broken=broken,
        distance=float(np.linalg.norm(moves, axis=1).sum()),
        **interventions(run),
    )
