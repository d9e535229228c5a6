"""One tick of shared control: obey the operator through the filter, or stop and say why."""

import math
import time
from dataclasses import dataclass

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario.loader import geometric
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.reference import Reference
from caac_ros.teleop.state_watch import Measurement, StateWatch

INPUT_MODES = ("acceleration", "velocity")
_SLOW_FROM, _SLOWEST_AT, _SLOWEST = 0.6, 0.9, 0.1  # strains, and a share of the speed
_ANCHOR_FROM = 0.3
_CONTROLLER_TIMEOUT = 1.0


@dataclass(frozen=True)
class Settings:
    input_mode: str = "acceleration"
    state_timeout: float = 0.15
    lead_time: float = 0.04
    speed_scale: float = 1.0
    working_height: float | None = None
    require_arming: bool = False
    require_controller: bool = False


@dataclass(frozen=True)
class Tick:
    """`status` is the filter's, or "stopped". `plan` is None until the robot may be commanded."""

    status: str
    reason: str
    faulted: bool
    user: Array
    applied: Array
    plan: Plan | None
    solve_time: float = 0.0


class Pilot:
    def __init__(self, safety_filter: SafetyFilter, gamepad: Gamepad, settings: Settings) -> None:
        self._filter, self._planner, self._settings = (
            safety_filter,
            Planner(safety_filter),
            settings,
        )
        self._scenario = geometric(safety_filter.sets.scenario)
        self.gamepad, self.watch = gamepad, StateWatch(settings.state_timeout)
        self.reference = Reference(safety_filter.sets, settings.working_height)
        self._controller_heard, self._controller_problem = -math.inf, ""
        self._controller_refuses = False
        self._origin, self._step, self._last_tick = math.nan, -1, -math.inf
        self._fault, self._presses_at_fault, self._armings_when_unready = "", 0, 0
        self._misplaced: list[str] = []
        self._unused_measurement = False

    def measure(self, now: float, measurement: Measurement) -> None:
        self.watch.receive(now, measurement)
        self._unused_measurement = True

    def report_controller(self, now: float, problem: str, refuses: bool) -> None:
        """Tell what the controller is waiting for or why it refuses the plan, if either."""
        self._controller_heard, self._controller_problem = now, problem
        self._controller_refuses = refuses

    def tick(self, now: float) -> Tick | None:
        """Decide the step that starts `lead_time` from now; None if that one is decided already."""
        start = self._next_start(now)
        if start is None:
            return None
        measured = self._check_state(now)
        stick, pad_problem = self.gamepad.read(now)
        waiting = self._waiting_for(now, driving=not pad_problem)
        armed = self.gamepad.armings > self._armings_when_unready
        armed |= not self._settings.require_arming
        reasons = [*waiting, "" if armed else "not armed: press the arm button", pad_problem]
        if self._fault:
            reasons = [self._fault, *reasons, "release the deadman and press it again"]
        if any(reasons):
            return self._stop(start, "; ".join(dict.fromkeys(filter(None, reasons))), armed)
        return self._drive(start, stick, measured)

    def _next_start(self, now: float) -> float | None:
        """Steps lie on a fixed grid. A late tick skips one, which the last plan spends braking."""
        dt, lead = self._scenario.dt, self._settings.lead_time
        if now < self._last_tick:
            self._latch("the clock jumped back")
            self.reference.forget()
            self._origin, self._step = math.nan, -1
        self._last_tick = now
        if math.isnan(self._origin):
            self._origin = now + lead
        step = math.ceil((now + lead - min(lead / 2, 0.75 * dt) - self._origin) / dt)
        if step <= self._step:
            return None
        self._step = step
        return self._origin + step * dt

    def _check_state(self, now: float) -> bool:
        """Latch any fault in the state, and return whether there is a sound, new measurement."""
        latest, problem = self.watch.latest, self.watch.problem(now)
        measured, self._unused_measurement = self._unused_measurement and not problem, False
        if latest is not None and measured:
            self.reference.compare(latest)
        if latest is not None and problem:
            self._latch(problem)
        elif self._controller_refuses:
            self._latch(self._controller_problem)
        elif self.reference.strain > 1:
            self._latch("the arm is further than tracking_error from the plan")
        elif self.gamepad.presses > self._presses_at_fault:
            self._fault = ""
        return measured

    def _latch(self, fault: str) -> None:
        self._fault = self._fault or fault
        self._presses_at_fault = self.gamepad.presses
        self._armings_when_unready = self.gamepad.armings

    def _waiting_for(self, now: float, driving: bool) -> list[str]:
        """What is missing from the robot. While idle, the plan moves to wherever the tool is."""
        reference, latest, problem = self.reference, self.watch.latest, self.watch.problem(now)
        if latest is not None and not problem:
            idle = (self._fault or not driving) and reference.settled(now)
            if reference.plan is None or (idle and reference.strain > _ANCHOR_FROM):
                self._misplaced = reference.anchor(latest)
        missing = [problem] if problem else list(self._misplaced)
        if self._settings.require_controller:
            silent = not 0 <= now - self._controller_heard <= _CONTROLLER_TIMEOUT
            missing += filter(
                None, ["waiting for the controller" if silent else self._controller_problem]
            )
        if missing:
            self._armings_when_unready = self.gamepad.armings
        return missing

    def _stop(self, start: float, reason: str, armed: bool) -> Tick:
        none = np.zeros(self._scenario.dimension)
        if self.reference.plan is None:
            return Tick("stopped", reason, bool(self._fault), none, none, None)
        plan = self.reference.rest_of_plan(start)
        self.reference.follow(plan)
        applied = plan.accelerations[0, : len(none)]
        shown = plan if armed or self._fault else None
        return Tick("stopped", reason, bool(self._fault), none, applied, shown)

    def _drive(self, start: float, stick: Array, measured: bool) -> Tick:
        scenario, axes = self._scenario, self._scenario.dimension
        stop = self.reference.rest_of_plan(start)
        velocity = stop.velocities[0, :axes]
        state = np.concatenate([stop.positions[0, :axes], velocity])
        if measured and velocity.any():
            state += self.reference.nudge()
        user = stick * scenario.acceleration_limit
        top_speed = scenario.top_speed * self._settings.speed_scale
        if self._settings.input_mode == "velocity":
            user = scenario.acceleration_to(velocity, stick * top_speed)
        pace = float(np.interp(self.reference.strain, [_SLOW_FROM, _SLOWEST_AT], [1, _SLOWEST]))
        wanted = user
        if pace < 1 or self._settings.speed_scale < 1:
            ends = [scenario.acceleration_to(velocity, sign * pace * top_speed) for sign in (-1, 1)]
            wanted = np.clip(user, *ends)
        began = time.perf_counter()
        result = self._filter.step(state, wanted)
        solve_time = time.perf_counter() - began
        plan = None
        if result.status != "recovering":
            plan = self._planner.plan(start, state, result.u, stop.positions[0, 2])
        if plan is None:
            return self._stop(start, "no safe stop was found after this step", armed=True)
        self.reference.follow(plan)
        status = result.status if (wanted == user).all() else "corrected"
        reason = "slowed: the arm is falling behind the plan" if pace < 1 else ""
        return Tick(status, reason, False, user, result.u, plan, solve_time)
