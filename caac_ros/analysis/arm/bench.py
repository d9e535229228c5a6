"""`ArmFilter` beside mink, on clear paths, and among many obstacles."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from caac_ros.analysis.arm.mink_baseline import IDEAL, LIMITED, MinkFilter
from caac_ros.analysis.arm.problems import Trial, random_blocks, refurnished
from caac_ros.filter.arm.arm_filter import ArmFilter, ArmResult
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.sim.arm.operators import Command
from caac_ros.sim.arm.paths import Planner, accelerations_along
from caac_ros.sim.arm.runs import ArmVerdict, drive, filtered, judge_arm_run, through
from caac_ros.sim.loop import simulate
from caac_ros.verify.arm.judge import ArmJudge

OURS, MINK, MINK_LIMITED = "ArmFilter", "mink, ideal arm", "mink, limited"
PATH_SPEED, PATH_CLEARANCES = 0.8, 2.0
_PLANNING_TRIES = 3000
_MOVED: dict[str, dict[str, object]] = {
    "sphere": {"radius": 0.05},
    "box": {"size": [0.1, 0.05, 0.2]},
    "cylinder": {"radius": 0.05, "length": 0.2},
}
Answer = TypeVar("Answer")


@dataclass
class Tally:
    """A filter's verdict on each of its runs, and for each timed step its microseconds.

    A row of `times` holds the wall time, the thread's CPU time, and 1 if the command was a twist.
    """

    verdicts: list[ArmVerdict] = field(default_factory=list)
    times: list[tuple[float, float, bool]] = field(default_factory=list)

    def timed(self, step: Callable[[Array, Command], Answer]) -> Callable[[Array, Command], Answer]:
        def measured(state: Array, command: Command) -> Answer:
            cpu, wall = time.thread_time(), time.perf_counter()
            result = step(state, command)
            wall, cpu = time.perf_counter() - wall, time.thread_time() - cpu
            self.times.append((1e6 * wall, 1e6 * cpu, command.is_twist))
            return result

        return measured


def compare(
    scenario: ArmScenario,
    tallies: dict[str, Tally],
    operator: str,
    steps: int,
    seed: int,
    judged: bool = True,
) -> None:
    """Add to the tally of each filter that has one.

    Both are timed in turn at each state of `ArmFilter`'s run, so that load slows them alike.
    Verdicts come from each filter's own run with the same seeded operator.
    """
    judge = ArmJudge(scenario) if judged else None
    ours = step = tallies[OURS].timed(filtered(scenario))
    if MINK in tallies:
        mink, n = MinkFilter(scenario, IDEAL), len(scenario.start)
        theirs = tallies[MINK].timed(lambda state, _: mink.solve(state[:n]))

        def step(state: Array, command: Command) -> ArmResult:
            mink.aim(state, command)
            theirs(state, command)
            return ours(state, command)

    run = drive(scenario, step, operator, steps, seed)
    if judge is None:
        return
    tallies[OURS].verdicts.append(judge_arm_run(run, judge))
    for name, tuning in ((MINK, IDEAL), (MINK_LIMITED, LIMITED)):
        if name in tallies:
            step = MinkFilter(scenario, tuning).step
            run = drive(scenario, step, operator, steps, seed, not tuning.limits_acceleration)
            tallies[name].verdicts.append(judge_arm_run(run, judge))


@dataclass(frozen=True)
class Followed:
    """`short` is the distance in metres from the tool's place at the goal to the path's end."""

    steps: int
    corrected: int
    short: float
    verdict: ArmVerdict


def follow_clear_path(trial: Trial, seed: int) -> Followed | None:
    """Plan to the goal, or to a random place if there is none. None if no path is found."""
    scenario, rng = trial.scenario, np.random.default_rng(seed)
    judge = ArmJudge(scenario)
    planner = Planner(judge, PATH_CLEARANCES, rng)
    wanted = planner.sample() if trial.goal is None else trial.goal
    start, goal = planner.clear_near(scenario.start), planner.clear_near(wanted)
    if start is None or goal is None or not (path := planner.plan(start, goal, _PLANNING_TRIES)):
        return None
    scenario = replace(scenario, start=start)
    inputs = accelerations_along(path, scenario, PATH_SPEED)
    commands = (Command(u, False) for u in inputs)
    run = simulate(scenario, filtered(scenario), lambda _: next(commands), len(inputs), rng)
    short = np.linalg.norm(np.subtract(*judge.tool_positions(np.array([goal, wanted]))))
    corrected = int((run.statuses != "passed").sum())
    return Followed(len(inputs), corrected, float(short), judge_arm_run(run, judge))


def scaling(scenario: ArmScenario, steps: int, seed: int) -> Iterator[str]:
    """Runs among 20 and among 200 blocks take turns, so that load slows them alike."""
    blocks = random_blocks(scenario, 200, seed)
    loads = []
    for _ in range(5):
        began = time.perf_counter()
        ArmFilter(few := refurnished(scenario, obstacles=blocks[:20]))
        loads.append(time.perf_counter() - began)
    yield f"loading 20 obstacles and building the filter, once warm: {np.median(loads):.2f} s"
    many, tallies = refurnished(scenario, obstacles=blocks), (Tally(), Tally())
    for chunk in range(10):
        for tally, each in zip(tallies, (few, many), strict=True):
            drive(each, tally.timed(filtered(each)), "hostile", max(steps // 10, 1), seed + chunk)
    small, large = (np.mean(tally.times, axis=0) for tally in tallies)
    yield (
        f"mean step: {small[0]:.0f} us with 20 obstacles, {large[0]:.0f} us with 200, "
        f"ratio {large[0] / small[0]:.2f}; in CPU time, {large[1] / small[1]:.2f}"
    )
    for kind in _MOVED:
        move, step = _moves(few, kind, steps, seed)
        yield f"a {kind} moved before each step: {move:.0f} us to set it, {step:.0f} us to step"


def _moves(scenario: ArmScenario, kind: str, steps: int, seed: int) -> tuple[float, float]:
    """Mean microseconds of `set_obstacle`, from entries as a user writes them, and of a step."""
    guard, moves, tally = ArmFilter(scenario), Tally(), Tally()
    centres = np.random.default_rng(seed).normal([0.7, 0, 0.5], 0.001, (steps, 3)).tolist()
    entries = iter([{kind: {**_MOVED[kind], "center": centre}} for centre in centres])
    move = moves.timed(lambda *_: guard.set_obstacle("moved", next(entries)))
    plain = tally.timed(through(guard))

    def step(state: Array, command: Command) -> ArmResult:
        move(state, command)
        return plain(state, command)

    drive(scenario, step, "hostile", steps, seed)
    return np.mean(moves.times, axis=0)[0], np.mean(tally.times, axis=0)[0]
