"""One tick of shared control: obey the operator through the filter, or stop and say why."""

from collections.abc import Sequence

import numpy as np

from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.teleop.controller_watch import ControllerWatch
from caac_ros.teleop.driver_watch import DriverWatch
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.latch import NOT_ARMED, Latch
from caac_ros.teleop.sources import Sources
from caac_ros.teleop.state_watch import FROZEN, Measurement, StateWatch
from caac_ros.teleop.steering import Settings, Steering, Tick
from caac_ros.teleop.step_grid import StepGrid, lead_for
from caac_ros.teleop.tool.steering import ToolSteering
from caac_ros.teleop.wishes import Stick

_LONGEST_PAUSE = 0.25  # beyond a step, between two ticks that drive


class Pilot:
    """Joins the commands, the measured state and the controller's reports into one plan a tick.

    All that depends on the kind of scenario is the `steering`'s. A `SafetyFilter` stands for a
    tool point's.
    """

    def __init__(
        self, steering: Steering | SafetyFilter, gamepad: Gamepad, settings: Settings
    ) -> None:
        if isinstance(steering, SafetyFilter):
            steering = ToolSteering(steering, settings)
        self.steering, self.reference, self._settings = steering, steering.reference, settings
        self.gamepad, self.watch = gamepad, StateWatch(settings.state_timeout)
        self.sources = Sources(gamepad, settings.command_timeout, steering.check)
        self.controller, self.driver = ControllerWatch(settings.require_controller), DriverWatch()
        self._latch = Latch(self.sources, settings.require_arming)
        self._grid, self._setbacks = StepGrid(self.reference.dt, steering.smoothing), 0
        self._misplaced: list[str] = []
        self._unused_measurement = self._drove = self._had_strayed = False

    @property
    def armed(self) -> bool:
        return self._latch.armed

    @property
    def past_fault(self) -> str:
        """A fault whose cause is gone, and which only waits for the next press."""
        return self._latch.fault if self._latch.waits_for_press else ""

    def measure(self, now: float, measurement: Measurement) -> None:
        self.watch.receive(now, measurement)
        self._unused_measurement = True

    def next_tick(self, now: float) -> float:
        """When to tick again, asked after each tick. Punctual ticks get a shorter lead."""
        if self.reference.setbacks > self._setbacks:
            self._setbacks = self.reference.setbacks
            self._grid.take_care()
        return self._grid.due(now, self._lead_time)

    @property
    def _lead_time(self) -> float:
        return lead_for(self._settings.lead_time, self.controller.lookahead)

    def tick(self, now: float, rivalries: Sequence[str] = (), wait: str = "") -> Tick | None:
        """Decide the next step; None if it is too early for that.

        `rivalries` are complaints about topics that have more than one sender, and other
        faults. `wait` is a reason to stand still that is no fault: it ends by itself.
        """
        start = self._grid.next_start(now, self._lead_time)
        if start is None:
            return None
        wish, problem = self.sources.read(now)
        measured = self._unused_measurement and not self.watch.problem(now)
        pushing = (
            not problem and isinstance(wish, Stick) and (wish.home or any(wish.values.tolist()))
        )
        reason = self._review(now, rivalries, problem, bool(pushing))
        reason = "; ".join(filter(None, [wait, reason]))
        stop, tick = self.reference.plan and self.reference.rest_of_plan(start), None
        self._drove = not reason
        if self._drove and stop and wish:
            self.sources.have_driven = True
            tick = self.steering.drive(stop, wish, measured)
        if tick is None:
            tick = self.steering.coast(start, stop)
            tick.reason = reason or "no safe stop was found after this step"
        if tick.plan is not None:
            self.reference.follow(tick.plan)
        tick.faulted, tick.source = bool(self._latch.fault), self.sources.name(now)
        if measured and self.watch.latest:
            tick.tracking = np.array([self.watch.latest.time, *self.reference.error.tolist()])
        if not (self.armed or tick.faulted):
            tick.plan = None
        return tick

    def _review(self, now: float, rivalries: Sequence[str], problem: str, pushing: bool) -> str:
        """Every reason not to drive. `problem` is that of the source that drives."""
        latch, sources = self._latch, self.sources
        refusals, controller_lacks = self.controller.review(now)
        robot_faults, robot_lacks = self.driver.review(now)
        faults = [*robot_faults, *rivalries, *self._clock_faults(), *refusals]
        if self.gamepad.rivals(now) and not any(rivalries):
            faults.append("more than one source of gamepad messages")
        if self._settings.require_arming and sources.stream and sources.stream.live(now):
            faults.append(sources.stream.flaw())  # A robot waits for a person to look into it.
        faults = [*filter(None, [*faults, self.reference.review(now)])]
        state_faults, missing = self._check_state(now, idle=bool(latch.fault or problem))
        faults, missing = faults + state_faults, robot_lacks + missing + controller_lacks
        latch.review(faults, missing, pushing)
        reasons = [latch.fault, *faults, *missing]
        if self.reference.strayed:
            reasons.append("waiting for the arm to settle")
        reasons += ["" if latch.armed else NOT_ARMED, problem]
        if latch.fault or not (problem or sources.pressed_anew):
            reasons.append(sources.remedy)
        return "; ".join(dict.fromkeys(filter(None, reasons)))

    def _clock_faults(self) -> list[str]:
        if self._grid.pause < 0:
            self.reference.forget()
            return ["the clock jumped back"]
        longest = self.reference.dt + max(_LONGEST_PAUSE, self._settings.state_timeout)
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
                faults.append(reference.too_far)
        if reference.needs_anchor(latest, idle):
            self._misplaced = reference.anchor(latest)
        self._had_strayed = reference.strayed
        return faults, list(self._misplaced)
