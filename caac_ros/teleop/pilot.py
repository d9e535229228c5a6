"""One tick of shared control: obey the operator through the filter, or stop and say why."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from caac_ros.filter.plan import Plan
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario.loader import geometric
from caac_ros.teleop.controller_watch import ControllerWatch
from caac_ros.teleop.driver_watch import DriverWatch
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.latch import NOT_ARMED, PRESS_AGAIN, Latch
from caac_ros.teleop.reference import Reference
from caac_ros.teleop.state_watch import FROZEN, Measurement, StateWatch
from caac_ros.teleop.step_grid import StepGrid, lead_for

INPUT_MODES = ("acceleration", "velocity")
_SLOW_FROM, _SLOWEST_AT, _SLOWEST = 0.6, 0.9, 0.1  # strains, and a share of the speed
_LONGEST_PAUSE = 0.25  # beyond a step, between two ticks that drive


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
    """Joins the operator, the measured state and the controller's reports into one plan a tick."""

    def __init__(self, safety_filter: SafetyFilter, gamepad: Gamepad, settings: Settings) -> None:
        self._filter, self._planner = safety_filter, Planner(safety_filter)
        self._scenario, self._settings = geometric(safety_filter.sets.scenario), settings
        self.gamepad, self.watch = gamepad, StateWatch(settings.state_timeout)
        self.controller = ControllerWatch(settings.require_controller)
        self.driver = DriverWatch()
        self.reference = Reference(safety_filter.sets, settings.working_height)
        self._latch = Latch(gamepad, settings.require_arming)
        self._grid = StepGrid(self._scenario.dt)
        self._misplaced: list[str] = []
        self._unused_measurement = self._drove = self._had_strayed = False

    @property
    def armed(self) -> bool:
        return self._latch.armed

    def measure(self, now: float, measurement: Measurement) -> None:
        self.watch.receive(now, measurement)
        self._unused_measurement = True

    def tick(self, now: float, rivalries: Sequence[str] = ()) -> Tick | None:
        """Decide the step that starts `lead_time` from now; None if that one is decided already.

        `rivalries` are complaints about topics that have more than one sender.
        """
        lead = lead_for(self._settings.lead_time, self.controller.lookahead)
        start = self._grid.next_start(now, lead)
        if start is None:
            return None
        latch, (stick, pad_problem) = self._latch, self.gamepad.read(now)
        refusals, controller_lacks = self.controller.review(now)
        robot_faults, robot_lacks = self.driver.review(now)
        faults = [*robot_faults, *filter(None, rivalries), *self._clock_faults(), *refusals]
        if self.gamepad.rivals(now) and not any(rivalries):
            faults.append("more than one source of gamepad messages")
        measured = self._unused_measurement and not self.watch.problem(now)
        state_faults, missing = self._check_state(now, idle=bool(latch.fault or pad_problem))
        faults, missing = faults + state_faults, robot_lacks + missing + controller_lacks
        latch.review(faults, missing, pushing=not pad_problem and bool(stick.any()))
        reasons = [latch.fault, *faults, *missing]
        if self.reference.strayed:
            reasons.append("waiting for the arm to settle")
        reasons += ["" if latch.armed else NOT_ARMED, pad_problem]
        if latch.fault or not (pad_problem or latch.pressed_anew):
            reasons.append(PRESS_AGAIN)
        self._drove = not any(reasons)
        if not self._drove:
            return self._stop(start, "; ".join(dict.fromkeys(filter(None, reasons))))
        return self._drive(start, stick, measured)

    def _clock_faults(self) -> list[str]:
        if self._grid.pause < 0:
            self.reference.forget()
            return ["the clock jumped back"]
        longest = self._scenario.dt + max(_LONGEST_PAUSE, self._settings.state_timeout)
        if self._drove and self._grid.pause > longest:
            return ["the filter was held up, or the clock jumped ahead"]
        return []

    def _check_state(self, now: float, idle: bool) -> tuple[list[str], list[str]]:
        """The faults of the state, and what is missing. At rest, the plan goes where the arm is."""
        reference, latest, problem = self.reference, self.watch.latest, self.watch.problem(now)
        is_new, self._unused_measurement = self._unused_measurement, False
        if latest is None:
            return [], [problem]
        if problem:
            return [problem], []
        if is_new:
            reference.compare(latest)
        faults = []
        # Once the plan has stopped, a press counts, though the restart may have to wait.
        if reference.strayed and not (self._had_strayed and reference.stopped(latest.time)):
            if reference.frozen:
                faults.append(FROZEN)
            if reference.strain > 1:
                faults.append("the arm is further than tracking_error from the plan")
        if reference.needs_anchor(latest, idle):
            self._misplaced = reference.anchor(latest)
        self._had_strayed = reference.strayed
        return faults, list(self._misplaced)

    def _stop(self, start: float, reason: str) -> Tick:
        none, faulted = np.zeros(self._scenario.dimension), bool(self._latch.fault)
        if self.reference.plan is None:
            return Tick("stopped", reason, faulted, none, none, None)
        plan = self.reference.rest_of_plan(start)
        self.reference.follow(plan)
        applied = plan.accelerations[0, : len(none)]
        shown = plan if self._latch.armed or faulted else None
        return Tick("stopped", reason, faulted, none, applied, shown)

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
            return self._stop(start, "no safe stop was found after this step")
        self.reference.follow(plan)
        status = result.status if (wanted == user).all() else "corrected"
        reason = "slowed: the arm is falling behind the plan" if pace < 1 else ""
        return Tick(status, reason, False, user, result.u, plan, solve_time)
