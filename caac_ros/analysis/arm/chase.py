"""`ArmFilter` against a ball that chases the arm, under the independent judge."""

from dataclasses import dataclass, replace

import numpy as np

from caac_ros.scenario import ArmScenario
from caac_ros.sim.arm.chase import NAME, RADIUS, ball_at
from caac_ros.sim.arm.runs import ArmVerdict, chased, drive, filtered, judge_arm_run
from caac_ros.verify.arm.at_rest import moving_steps, while_moving
from caac_ros.verify.arm.judge import ArmJudge, Nearest


@dataclass(frozen=True)
class Chase:
    """`verdict` and `nearest`, the ball's least gap, count it only while the arm moves.

    `touches` are the visits in which it reached the arm at rest. With no ball about, the tool
    covers `alone` metres.
    """

    verdict: ArmVerdict
    nearest: Nearest
    visits: int
    touches: int
    moving_share: float
    alone: float


def chase(
    scenario: ArmScenario, speed: float, operator: str, steps: int, seed: int, guarded: bool = True
) -> Chase:
    """The filter sees the ball once a step. The judge gets a sphere round its whole way in each."""
    judge = ArmJudge(scenario)
    run, arrivals = chased(scenario, speed, operator, steps, seed, guarded)
    centres = np.array([ball.solids[0].pose[:3, 3] for _, _, ball in run.changes])
    ways = np.diff(centres, axis=0, append=centres[-1:])
    swept = tuple(
        (step, NAME, ball_at(centre + way / 2, RADIUS + float(np.linalg.norm(way)) / 2, speed))
        for step, (centre, way) in enumerate(zip(centres, ways, strict=True))
    )
    verdict = judge_arm_run(replace(run, changes=swept), judge)
    moving, touches = moving_steps(run.states, run.applied), 0
    bare = [(0, obstacle.name, None) for obstacle in scenario.obstacles]
    ball_only = judge.review(
        run.states, run.applied, while_moving(scenario, [*bare, *swept], moving)
    )
    for step in (step for step in arrivals if not moving[step]):
        there = [*bare, (0, NAME, run.changes[step][2])]
        touches += int(judge.review(run.states[step], run.applied[step], there).contacts.any())
    alone = drive(scenario, filtered(scenario), operator, steps, seed)
    tool = judge.tool_positions(alone.states[:, : len(scenario.start)])
    distance = float(np.linalg.norm(np.diff(tool, axis=0), axis=1).sum())
    return Chase(
        verdict, ball_only.to_obstacles, len(arrivals), touches, float(moving.mean()), distance
    )
