"""The pilot, the controller and a simulated arm in one process, in lock-step and without ROS."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from caac_ros.control.arm_streamer import ArmStreamer
from caac_ros.control.controller import Controller
from caac_ros.control.derating import followable_share
from caac_ros.control.feed_forward import FeedForward
from caac_ros.control.joint_states import JointStates
from caac_ros.filter.arm.arm_filter import ArmFilter
from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.robot.gains import Gains
from caac_ros.scenario import ArmScenario
from caac_ros.sim.arm import operators
from caac_ros.sim.engine import Engine
from caac_ros.teleop.arm.margins import with_margins
from caac_ros.teleop.arm.recorder import ArmRecorder
from caac_ros.teleop.arm.steering import ArmSteering
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import DEFAULT_LAYOUT, load_layout
from caac_ros.teleop.pilot import Pilot
from caac_ros.teleop.state_watch import Measurement
from caac_ros.teleop.steering import Settings, Tick
from caac_ros.teleop.wishes import Command, Joints, Pose, Twist

PERIOD = 0.01  # s between two joint states
_SLAM = 1.0  # rad or m from a joint to its target


class Pipeline:
    """The nodes' own classes, wired as the nodes wire them. A plan takes `plan_delay` to arrive.

    With `gains`, the controller feeds torque forward for them, and the filter asks for no more
    acceleration than they can follow.

    `errors` holds each tick's largest
    shift of any point from the plan, in metres, and `stops` counts the ticks stopped by reason.
    """

    def __init__(
        self,
        scenario: ArmScenario,
        arm: Engine,
        gains: Gains | None = None,
        settings: Settings | None = None,
        log: str | Path = "",
    ) -> None:
        settings, robot = settings or Settings(), scenario.robot
        if gains and settings.acceleration_scale is None:
            settings = replace(settings, acceleration_scale=followable_share(scenario, gains))
        self.scenario, self.arm, self.now, self._ticks_at = scenario, arm, arm.time, arm.time
        self.steering = ArmSteering(ArmFilter(with_margins(scenario, settings)), settings)
        self.pilot = Pilot(
            self.steering, Gamepad(load_layout(DEFAULT_LAYOUT), 6, 0, 0.25), settings
        )
        self._joints = JointStates(robot.joint_names, settings.state_timeout)
        lead = FeedForward(robot, gains) if gains else None
        streamer = ArmStreamer(scenario)
        self.controller = Controller(None, settings.state_timeout, streamer, self._joints, lead)
        self.recorder = ArmRecorder(log, scenario, self.steering) if log else None
        self.plan_delay, self.filter_runs, self.controller_runs = PERIOD, True, True
        self.errors, self.stops = list[float](), Counter[str]()
        self.tick: Tick | None = None
        self._plans = deque[tuple[float, Plan]]()

    @property
    def state(self) -> Array:
        """`[q, dq]`, as measured."""
        return np.append(self.arm.joints, self.arm.joint_velocities)

    def send(self, command: Command) -> None:
        sources = self.pilot.sources
        if isinstance(command, Joints):
            targets = command.positions
            sources.joints.receive_joints(self.now, list(targets), list(targets.values()))
        else:
            (sources.pose if isinstance(command, Pose) else sources.twist).receive(
                self.now, command
            )

    def run(self, seconds: float, source: Callable[[Array], Command | None] | None = None) -> None:
        """Before each tick, `source` is given the state, and what it returns is sent."""
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            self.arm.advance(self.now)
            if self.controller_runs:
                self._control()
            if self.now >= self._ticks_at - 1e-6:
                self._ticks_at += self.scenario.dt
                if source and (command := source(self.state)):
                    self.send(command)
                if self.filter_runs:
                    self._filter()

    def _filter(self) -> None:
        self.pilot.measure(self.now, Measurement(self.arm.time, self.arm.joints.copy()))
        if (tick := self.pilot.tick(self.now)) is None:
            return
        self.tick = tick
        self.errors.append(float(np.linalg.norm(self.pilot.reference.error)))
        if tick.status == "stopped":
            self.stops[tick.reason] += 1
        if tick.plan is not None:
            self._plans.append((self.now + self.plan_delay, tick.plan))
        if tick.grip is not None:
            self.arm.command_gripper(tick.grip)
        if self.recorder is not None:
            self.recorder.record(tick, self.steering.guard.obstacles)

    def _control(self) -> None:
        now, controller, names = self.now, self.controller, self.scenario.robot.joint_names
        self._joints.receive(now, self.arm.time, names, self.arm.joints.tolist())
        controller.watch_joints(now)
        while self._plans and self._plans[0][0] <= now + 1e-6:
            plan = self._plans.popleft()[1]
            if (trajectory := controller.follow(now, plan)) is not None:
                self.arm.follower.replace(now, trajectory)
            if controller.followed is not None:
                self.steering.reference.receipt(plan.start, controller.followed.start)
        self.pilot.controller.report(now, controller.refusal, bool(controller.refusal))


def scripted(scenario: ArmScenario, name: str, seed: int) -> Callable[[Array], Command]:
    """One of the `OPERATORS`, as streams. Its joint accelerations become far joint targets."""
    operator = operators.OPERATORS[name](scenario, np.random.default_rng(seed))

    def source(state: Array) -> Command:
        values, is_twist = operator(state)
        if is_twist:
            return Twist(values)
        targets = state[: len(values)] + _SLAM * values / scenario.acceleration_limit
        return Joints(dict(zip(scenario.robot.joint_names, targets.tolist(), strict=True)))

    return source
