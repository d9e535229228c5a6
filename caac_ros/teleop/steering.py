"""What the pilot needs of either kind of scenario, and what a tick decides."""

import math
from dataclasses import dataclass
from typing import Protocol

from caac_ros.filter.plan import Plan
from caac_ros.polytope import Array
from caac_ros.teleop.reference import Reference
from caac_ros.teleop.wishes import Command, Wish

INPUT_MODES = ("acceleration", "velocity")
SLOWED = "slowed: the arm is falling behind the plan"


@dataclass(frozen=True)
class Settings:
    """The filter node's parameters of the same names."""

    input_mode: str = "acceleration"
    state_timeout: float = 0.15
    command_timeout: float = 0.25
    lead_time: float = 0.02
    speed_scale: float = 1.0
    acceleration_scale: float | None = None
    tool_speed: float = 0.3
    turn_speed: float = 1.0
    working_height: float | None = None
    base_frame: str = ""
    require_arming: bool = False
    require_controller: bool = False


@dataclass
class Tick:
    """`status` is the filter's, or "stopped". `plan` is None until the robot may be commanded.

    `user` and `applied` are accelerations, of the tool or of the joints. `tracking` is a new
    measurement's time and its x, y, z error. From `gap` on, the fields are a whole arm's, as in
    `ArmResult`; `grip` is an opening to send to the gripper, in metres.
    """

    status: str
    reason: str
    user: Array
    applied: Array
    plan: Plan | None
    solve_time: float = 0.0
    faulted: bool = False
    source: str = ""
    tracking: Array | None = None
    gap: float = math.nan
    limit: str = ""
    pair: tuple[str, str] | None = None
    joint: str | None = None
    grip: float | None = None


class Steering(Protocol):
    """Every tick calls `drive`, `coast` or both. `stop` is the rest of the last plan.

    `smoothing` is the time over which the controller averages a plan, in seconds.
    """

    smoothing: float

    @property
    def reference(self) -> Reference: ...

    def check(self, command: Command) -> str:
        """What is wrong with it, in words that follow "the command"; or nothing."""

    def drive(self, stop: Plan, wish: Wish, measured: bool) -> Tick | None:
        """The filtered step and its stop, or None if none is safe. `measured`: the error is new."""

    def coast(self, start: float, stop: Plan | None) -> Tick:
        """A step in which nobody drives. There is no `stop` until the arm's place is known."""
