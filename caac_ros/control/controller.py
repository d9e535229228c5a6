"""What the controller node decides: which plans to follow, and what to tell the filter."""

import math
from typing import Protocol

from caac_ros.control.feed_forward import FeedForward
from caac_ros.control.joint_states import JointStates
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.control.twist_follower import TwistFollower
from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array


class Streamer(Protocol):
    """From plans to joint trajectories: a tool's `JointStreamer`, or an `ArmStreamer`."""

    problem: str
    dropped: bool

    def observe(self, now: float, measured: Array | None) -> None: ...
    def forget_command(self) -> None: ...
    def follow(self, now: float, plan: Plan, measured: Array | None) -> JointTrajectory | None: ...


class Controller:
    """Passes plans to a tool's `follower` and, if there are `joints` to drive, the `streamer`.

    `refusal` says why it has stopped following. The last plan that it took then brings the arm
    to rest, and it takes none that moves until it has been sent one at rest.
    `followed` is that last plan, and `busy_until` is when the last one that moves has ended.
    """

    def __init__(
        self,
        follower: TwistFollower | None,
        timeout: float,
        streamer: Streamer | None = None,
        joints: JointStates | None = None,
        feed_forward: FeedForward | None = None,
    ) -> None:
        self.follower, self._timeout = follower, timeout
        self._streamer, self._joints, self._restarts = streamer, joints, 0
        self._feed_forward = feed_forward
        self.followed: Plan | None = None
        self.refusal, self.busy_until, self._now = "", -math.inf, -math.inf

    def refuse(self, cause: str) -> None:
        self.refusal = f"the controller stopped: {cause}"
        if self.follower is not None:
            self.follower.let_go()

    def follow(self, now: float, plan: Plan) -> JointTrajectory | None:
        """The joint trajectory to send for `plan`, if any."""
        if now < self._now:
            self.busy_until = -math.inf
        self._now = now
        if not plan.moves:
            # One that is not where the arm is stopping must not cut that stop short.
            if self.refusal and now < self.busy_until:
                return None
            self.refusal = ""
        elif self.refusal:
            return None
        elif self._resumes_after_a_gap(plan):
            self.refuse("the plans broke off in mid-motion; check that no node is overloaded")
            return None
        trajectory = None
        if self._streamer is not None and self._joints is not None:
            self.watch_joints(now)
            trajectory = self._streamer.follow(now, plan, self._joints.trusted(now))
            if self._streamer.problem:
                self.refuse(self._streamer.problem)
                return None
            if self._streamer.dropped:
                return None
        self.followed = plan
        if plan.moves:
            self.busy_until = plan.end
        if self.follower is not None:
            self.follower.follow(plan)
        if trajectory is not None and self._feed_forward is not None:
            return self._feed_forward.lead(now, trajectory)
        return trajectory

    def watch_joints(self, now: float) -> str:
        """Call at every tick. Returns what is lacking of the joint states, if anything."""
        if self._streamer is None or self._joints is None:
            return ""
        if self._joints.restarts != self._restarts:
            self._restarts = self._joints.restarts
            self.driver_restarted()
        measured, flaw = self._joints.trusted(now), self._joints.flaw(now)
        self._streamer.observe(now, measured)
        if measured is not None:
            if self._feed_forward is not None:
                self._feed_forward.observe(self._joints.time, measured)
            return ""
        if flaw:
            return f"joint states: {flaw}"
        return "joint states: they are stale" if self._joints.time > -math.inf else "joint states"

    def driver_restarted(self) -> None:
        """The robot's controller now holds the arm where it found it, not at our last command."""
        if self._streamer is not None:
            self._streamer.forget_command()
        if self._feed_forward is not None:
            self._feed_forward.forget()

    def _resumes_after_a_gap(self, plan: Plan) -> bool:
        last = self.followed
        if last is None or not plan.velocities[0].any():
            return False
        return plan.start > max(last.end, last.start + last.dt + self._timeout)
