"""From a wish to the whole arm's next plan."""

import math
import time
from functools import partial

import numpy as np

from caac_ros.filter.arm.arm_filter import ArmFilter, ArmResult
from caac_ros.filter.arm.chain import chain_of
from caac_ros.filter.arm_plan import arm_plan
from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.teleop.arm.hand import Hand
from caac_ros.teleop.arm.kernels import damped_velocity
from caac_ros.teleop.arm.pace import Pace
from caac_ros.teleop.arm.reference import ArmReference
from caac_ros.teleop.arm.targets import Targets
from caac_ros.teleop.steering import SLOWED, Settings, Tick
from caac_ros.teleop.wishes import Command, Joints, Stick, Wish, closing_time

_GHOST_TIME, _GHOST_DAMPING = 0.3, 0.05
_MOST_SKIPPED = 100  # steps that are made up for, after a pause


class ArmSteering:
    """The `Steering` of a whole arm. `guard` takes one step for each `dt`, driven or not."""

    def __init__(self, guard: ArmFilter, settings: Settings, smoothing: float = 0.02) -> None:
        self.guard, self._scenario = guard, guard.scenario
        self.reference, self.hand = ArmReference(guard.scenario), Hand(guard)
        self._targets, self.pace = Targets(guard.scenario, settings), Pace(guard.scenario)
        self._brake, self._last_start = np.full(len(guard.scenario.start), np.nan), math.inf
        self.asked: tuple[Array, bool] | None = None  # a velocity, and whether it is the tool's
        self.smoothing, chain = smoothing, chain_of(guard.scenario)
        model = chain.terms, chain.turns, chain.axes, np.array(chain.tool)
        self._velocity_for = partial(damped_velocity, *model)
        self._velocity_for(np.array(guard.scenario.start), np.zeros(6), _GHOST_DAMPING)  # Compiles.

    @property
    def next_step(self) -> float:
        """The time for which the `guard`'s next step stands; infinite before the first."""
        return self._last_start + self._scenario.dt

    def check(self, command: Command) -> str:
        return self._targets.check(command)

    def drive(self, stop: Plan, wish: Wish, measured: bool) -> Tick:
        if isinstance(wish, Stick) and wish.grips % 2:
            self.hand.toggle()
        elif isinstance(wish, Joints):
            self.hand.command(self.hand.gripper.opening_at(wish.positions))
        grip = self._begin(stop.start, stop)
        if self.hand.busy:
            tick = self._coast(stop, grip)
            tick.status, tick.reason = "corrected", "waiting for the gripper"
            return tick
        scenario, (q, dq) = self._scenario, (stop.positions[0], stop.velocities[0])
        state, pace = np.concatenate((q, dq)), self.pace
        braking = np.abs(dq / scenario.acceleration_limit).max() / pace.share
        closing = closing_time(float(braking), scenario.dt)
        if isinstance(wish, Joints) or (isinstance(wish, Stick) and wish.home):
            self.asked = self._targets.velocity(wish, stop, closing), False
            command = pace.acceleration(dq, self.asked[0])
        else:
            self.asked = self._targets.twist(wish, q, closing), True
            command = pace.twist(q, dq, self.asked[0])
        began = time.perf_counter()
        result = (self.guard.follow if self.asked[1] else self.guard.step)(state, command)
        solve_time = time.perf_counter() - began
        plan = arm_plan(scenario, stop.start, state, result.u)
        status, reason = result.status, ""
        if status == "recovering":
            reason = f"stopping as fast as it can, for {result.limit}"
        elif pace.slowed:
            status, reason = "corrected", SLOWED
        tick = Tick(status, reason, result.asked, result.u, plan, solve_time, grip=grip)
        return _explained(tick, result)

    def coast(self, start: float, stop: Plan | None) -> Tick:
        self._targets.forget()
        return self._coast(stop, self._begin(start, stop))

    def ghost(self, q: Array) -> Array:
        """The joints a moment after `q`, if the last wish were obeyed with no filter."""
        if self.asked is None:
            return q
        velocity, is_twist = self.asked
        if is_twist:
            velocity = self._velocity_for(np.array(q), np.array(velocity), _GHOST_DAMPING)
        excess = max(1.0, np.abs(velocity / self._scenario.velocity_limit).max())
        return np.asarray(q + velocity / excess * _GHOST_TIME)

    def _begin(self, start: float, stop: Plan | None) -> float | None:
        """What every step does first. Returns an opening for the gripper, if one is due."""
        dt, last = self._scenario.dt, self.reference.plan
        skipped, self._last_start = round(max(start - self._last_start, dt) / dt) - 1, start
        self.guard.skip(skipped - _MOST_SKIPPED)  # Moving obstacles age by the filter's steps.
        for step in range(min(skipped, _MOST_SKIPPED), 0, -1):
            self._hold(last and self.reference.rest_of_plan(start - step * dt))
        self.pace.review(self.reference.strain, stop is not None and stop.moves)
        grip = None if stop is None else self.hand.work(stop)
        self.reference.carry(tuple(o for o in self.guard.obstacles.values() if o.attached_to))
        return grip

    def _hold(self, stop: Plan | None) -> ArmResult:
        if stop is None:
            return self.guard.step(self._scenario.start_state, self._brake)
        return self.guard.step(np.append(stop.positions[0], stop.velocities[0]), self._brake)

    def _coast(self, stop: Plan | None, grip: float | None) -> Tick:
        result, none, self.asked = self._hold(stop), np.zeros(len(self._brake)), None
        if stop is None:
            return Tick("stopped", "", none, none, None)
        tick = Tick("stopped", "", none, stop.accelerations[0], stop, gap=result.gap, grip=grip)
        return _explained(tick, result) if result.status == "recovering" else tick


def _explained(tick: Tick, result: ArmResult) -> Tick:
    tick.gap, tick.limit = result.gap, result.limit
    tick.pair, tick.joint = result.pair, result.joint
    return tick
