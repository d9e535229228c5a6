"""A whole arm's live run, into a run log that holds the motion which was really commanded."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.run_log import Commands, RunWriter
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.teleop.arm.steering import ArmSteering
from caac_ros.teleop.steering import Tick

LATE = "a late plan"


@dataclass(frozen=True)
class _Step:
    """`asked` is a velocity, and whether it is the tool's. `opening` is in metres."""

    tick: Tick
    plan: Plan
    asked: tuple[Array, bool] | None
    opening: float
    obstacles: dict[str, Obstacle]


class ArmRecorder:
    """A step is written once the controller has answered its plan.

    Where a plan was dropped, or a tick was missed, the row has the stop that the arm followed.
    """

    def __init__(self, path: str | Path, scenario: ArmScenario, steering: ArmSteering) -> None:
        self._log, self._steering = RunWriter(path, scenario), steering
        self._robot, self._dt = scenario.robot, scenario.dt
        self._waiting = deque[_Step]()
        self._followed: _Step | None = None
        self._rows = 0  # written of the followed plan

    def record(self, tick: Tick, obstacles: Mapping[str, Any]) -> None:
        steering, hand = self._steering, self._steering.hand
        if tick.plan is not None:
            opening, obstacles = hand.opening * hand.gripper.widest, dict(obstacles)
            self._waiting.append(_Step(tick, tick.plan, steering.asked, opening, obstacles))
        while self._waiting and steering.reference.is_settled(self._waiting[0].plan):
            self._write(self._waiting.popleft())

    def close(self) -> None:
        while self._waiting:
            self._write(self._waiting.popleft())
        self._play_out(math.inf, "stopped", "")
        self._log.close()

    def _write(self, step: _Step) -> None:
        tick, plan, half = step.tick, step.plan, self._dt / 2
        self._play_out(plan.start - half, "corrected", LATE)
        self._log.follow(step.obstacles)
        if self._followed and self._steering.reference.was_dropped(plan):
            stop = self._followed.plan  # By its rows: a wall clock's times are too coarse.
            row = min(round((plan.start - stop.start) / self._dt), len(stop.positions) - 1)
            state, u = np.append(stop.positions[row], stop.velocities[row]), stop.accelerations[row]
            self._add(step, plan.start, state, u, "corrected", LATE, tick.tracking)
            self._rows += 1
        else:
            state = np.append(plan.positions[0], plan.velocities[0])
            self._add(step, plan.start, state, tick.applied, tick.status, tick.limit, tick.tracking)
            self._followed, self._rows = step, 1

    def _play_out(self, until: float, status: str, limit: str) -> None:
        """The steps of the followed plan for which no tick came."""
        while (
            (step := self._followed) and step.plan.moves and self._rows < len(step.plan.positions)
        ):
            plan, row = step.plan, self._rows
            if (time := plan.start + row * self._dt) > until:
                break
            state = np.append(plan.positions[row], plan.velocities[row])
            self._add(step, time, state, plan.accelerations[row], status, limit, None)
            self._rows += 1

    def _add(
        self,
        step: _Step,
        time: float,
        state: Array,
        u: Array,
        status: str,
        limit: str,
        tracking: Array | None,
    ) -> None:
        robot, tick, (q, dq) = self._robot, step.tick, state.reshape(2, -1)
        frames = robot.body_frames(q)
        jacobian = robot.jacobian(frames, (frames[-1] @ robot.tool_on_body)[:3, 3])
        velocity, is_twist = step.asked or (np.zeros(6), True)
        asked, applied = (
            velocity if is_twist else jacobian @ velocity,
            jacobian @ (dq + u * self._dt),
        )
        commands = Commands(tick.source, asked, applied, step.opening)
        self._log.add(time, state, tick.user, u, status, tracking, tick.gap, limit, commands)
