"""What the libfranka_driver node does at each tick: follow, or stop and say why."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from caac_ros.control.measurements import mode_problem
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.errors import CaacError
from caac_ros.libfranka.connection import Connection, RobotError, RobotState
from caac_ros.libfranka.hand import Hand
from caac_ros.libfranka.ramps import SETTLING_TIME, broken_limit, ramps
from caac_ros.robot.limits import PANDA, JointLimits
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_OTHER, _IDLE, _MOVE, _GUIDING, _REFLEX, _USER_STOPPED = range(6)  # libfranka's RobotMode
_FURTHEST = 0.1  # rad from the trajectory. The filter's own bound is far tighter.
_PRESS = "press the arm button to"


class Driver:
    """Connects by itself, in the background. Times are in seconds, on the trajectories' clock.

    `hand_force` (N) is None for an arm without a Franka Hand. `state` is the newest one read,
    and `delivered` the share of the commands that came in time, when the arm last moved.
    """

    def __init__(self, address: str, model: JointLimits, hand_force: float | None = None) -> None:
        self._address, self._model, self._hand_force = address, model, hand_force
        self.connection: Connection | None = None
        self.hand: Hand | None = None
        self.state: RobotState | None = None
        self._follower: TrajectoryFollower | None = None
        self._fault = self._busy = ""
        self._moves_until, self.delivered = -math.inf, 1.0
        self.recover()

    @property
    def busy(self) -> bool:
        """Whether it is connecting or recovering, so that its `problem` may pass by itself."""
        return bool(self._busy) or (self.connection is not None and self.state is None)

    @property
    def problem(self) -> str:
        """Why trajectories are refused, and what to do about it; empty if they are followed."""
        state, busy = self.state, self._busy
        if busy or self.connection is None:
            return busy or f"{self._fault}; {_PRESS} try again"
        if state is None:
            return "waiting for the robot's first state"
        if state.mode == _OTHER:
            return "the robot is not ready; unlock its joints and activate FCI in Desk"
        named = mode_problem(state.mode, state.errors)
        if named and state.mode not in (_IDLE, _MOVE, _REFLEX):
            return named
        fault = named or self._fault or (self.hand.problem if self.hand else "")
        return fault and f"{fault}; {_PRESS} recover"

    def tick(self, now: float) -> RobotState | None:
        """Renew the robot's motion, and return its state if that is new."""
        connection, last = self.connection, self.state
        if connection is None:
            return None
        try:
            self.state = state = connection.read()
        except RobotError as error:
            self._fault, self._follower, self.connection, self.state = str(error), None, None, None
            return None
        new = last is None or state.cycle != last.cycle
        try:
            connection.check_motion()
            if new:
                self._steer(connection, now, state)
        except RobotError as error:
            self._fault, self._follower = self._fault or str(error), None
        if state.mode in (_GUIDING, _USER_STOPPED):
            self._fault = ""  # This is what broke off the motion, and it needs no recovery.
        return state if new else None

    def follow(self, now: float, trajectory: JointTrajectory) -> str:
        """Follow `trajectory` from the next tick on, or keep the old one and return why."""
        if (problem := self.problem) or self.state is None:
            return problem
        old, new = self._follower, TrajectoryFollower(now, self.state.joints)
        if old is not None and now <= old.trajectory.times[-1]:
            new.trajectory = old.trajectory
        problem = new.replace(now, trajectory) or broken_limit(new.trajectory, self._model)
        if not problem:
            self._follower = new
        return problem

    def grip(self, opening: float) -> None:
        """Open the Hand to `opening` (m). Raises CaacError with the reason if it may not."""
        if self._hand_force is None:
            raise CaacError("there is no Franka Hand; launch with hand:=true")
        if (problem := self.problem) or self.hand is None:
            raise CaacError(problem)
        self.hand.command(opening)

    def recover(self) -> None:
        """Connect again or clear a reflex, whichever is needed. The arm does not move."""
        state = self.state
        if self.connection is None:
            self._in_background(f"connecting to the robot at {self._address}", self._connect)
        elif state is not None and state.mode in (_IDLE, _MOVE, _REFLEX) and self.problem:
            self._in_background("the robot is recovering", self._clear)

    def close(self, now: float) -> None:
        """Leave the arm at rest."""
        if self.connection is not None:
            if self._moves_until > now + 1:  # No plan's stop is this long.
                with suppress(RobotError):
                    self.connection.brake()
            self.connection.finish(2.5)
        self._drop_hand()
        self.connection = None

    def _steer(self, connection: Connection, now: float, state: RobotState) -> None:
        follower = self._follower
        if follower is None:
            return
        trajectory = follower.trajectory
        self._moves_until = trajectory.times[-1]
        error = trajectory.sample(np.array([now]))[0][0] - state.joints
        if now > self._moves_until + SETTLING_TIME or state.mode not in (_IDLE, _MOVE):
            self._follower = None
        elif not np.abs(error).max() <= _FURTHEST:
            joint = int(np.abs(error).argmax())
            self._fault = f"joint {joint + 1} is {abs(error[joint]):.2f} rad from its trajectory"
            self._follower = None
            if state.mode == _MOVE:
                connection.brake()
        else:
            self.delivered = state.delivered or self.delivered  # It is zero outside a motion.
            connection.move(*ramps(trajectory, now, error, self._model))

    def _in_background(self, doing: str, job: Callable[[], None]) -> None:
        def work() -> None:
            try:
                job()
                self._fault = ""
            except CaacError as error:
                self._fault = str(error)
            finally:
                self._busy = ""

        if not self._busy:
            self._busy, self._follower = doing, None
            threading.Thread(target=work, daemon=True).start()

    def _connect(self) -> None:
        connection = Connection(self._address)
        if self._model is PANDA and connection.is_fr3:
            raise RobotError(
                "the robot is an FR3, whose limits are not a Panda's; start again with robot: fr3 "
                "in the scenario or, for a tool point, with robot_type:=fr3"
            )
        self._connect_hand()
        self.connection = connection

    def _clear(self) -> None:
        connection, state = self.connection, self.state
        if connection is not None and state is not None and (state.mode == _REFLEX or state.errors):
            connection.recover()
        if self.hand is None or self.hand.problem:
            self._connect_hand()

    def _connect_hand(self) -> None:
        self._drop_hand()
        if self._hand_force is not None:
            self.hand = Hand(self._address, self._hand_force)

    def _drop_hand(self) -> None:
        hand, self.hand = self.hand, None
        if hand is not None:
            hand.close()
