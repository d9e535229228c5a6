"""The joint accelerations that are closest to the user's and keep the whole arm safe."""

import logging
from dataclasses import dataclass, replace
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.compiled import bound_to, is_cached
from caac_ros.errors import CaacError, ScenarioError
from caac_ros.filter.arm.chain import chain_of
from caac_ros.filter.arm.decision import decide, new_desk
from caac_ros.filter.arm.stop import BY_INPUT, BY_PAIR, BY_STATE, FREE
from caac_ros.filter.arm.world import World
from caac_ros.filter.result import FilterResult
from caac_ros.geometry.poses import inverse
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.checks import misnamed
from caac_ros.scenario.arm.obstacle import FINGERS, Obstacle, read_obstacle
from caac_ros.scenario.field import Field, suggestion

_HERE = Path()
_STATUSES = ("passed", "corrected", "recovering")
_JOINT_LIMITS = ("", "acceleration", "velocity", "position")
_CAUSES = {FREE: "", BY_INPUT: "the input is not finite", BY_STATE: "the state is not finite"}


@dataclass(slots=True)
class ArmResult(FilterResult):
    """`u` and `asked` are joint accelerations: the ones to apply, and the ones asked for.

    `limit` says in words what stood in the way, and is empty if nothing did. Then `pair` holds the
    names of the two links or obstacles, or `joint` the joint's. `gap` is the present distance in
    metres within that pair or, with no such pair, from the arm to the nearest obstacle.
    """

    asked: Array
    limit: str
    gap: float
    pair: tuple[str, str] | None = None
    joint: str | None = None


class ArmFilter:
    """Keeps every link clear and every joint within its limits, whatever the input.

    The state is `[q, dq]`, of shape `(2 n,)`, for the `n` joints from the root to the tool. An
    input `u` is held for `dt`, and leads to `q + dq dt + u dt^2 / 2` and `dq + u dt`. It is safe if
    that step, and the straight stop after it, are proved to keep the scenario's `clearance`.

    The status is "passed" or "corrected" if the answer is safe. It is "recovering" if even the
    present stop is not, as when an obstacle appears in it; the answer is then that stop.

    All compiling happens in the constructor. Each `step` or `follow` counts as one `dt`.
    """

    def __init__(self, scenario: ArmScenario) -> None:
        if not isinstance(scenario, ArmScenario):
            raise ScenarioError(
                "ArmFilter takes a loaded scenario that has a robot; for one with a workspace, "
                "use SafetyFilter"
            )
        self.scenario = scenario
        self._joints = len(scenario.start)
        self._chain, self._world, self._steps = chain_of(scenario), World(scenario), 0
        self._clear_desk()
        if not is_cached(decide):
            logging.getLogger(__name__).warning("compiling the filter, once; it may take a minute")
        state, tables = np.zeros(2 * self._joints), self._world.tables
        self._compiled = bound_to(
            decide, self._chain, tables, self._desk, state, state, False, 0.0, np.empty((2, 2))
        )
        self.step(scenario.start_state, np.zeros(self._joints))
        self._steps = 0
        self._clear_desk()

    def step(self, state: ArrayLike, joint_acceleration: ArrayLike) -> ArmResult:
        """The safe input that minimises `|u - joint_acceleration|`, as far as a local search finds.

        A non-finite input brakes. Only arguments of the wrong shape raise an error.
        """
        return self._decide(state, joint_acceleration, is_twist=False)

    def follow(self, state: ArrayLike, twist: ArrayLike) -> ArmResult:
        """Move the tool at `twist`: `[v, w]` in m/s and rad/s, along the axes of the root link.

        `asked` approaches that twist as fast as the velocity and acceleration limits allow, and
        "passed" means that it was safe. A correction changes the tool's twist as little as it can,
        so spare joints give way first. Near a singularity the tool slows down.
        """
        return self._decide(state, twist, is_twist=True)

    def skip(self, steps: int) -> None:
        """Count steps that were never taken, so that moving obstacles grow in them too."""
        self._steps += max(steps, 0)

    @property
    def obstacles(self) -> dict[str, Obstacle]:
        """By name, as they are now."""
        return dict(self._world.obstacles)

    def set_obstacle(
        self, name: str, obstacle: dict[str, Any] | Obstacle, age: float = 0.0
    ) -> None:
        """Add or replace an obstacle, written as in a scenario. It was there `age` seconds ago.

        One with a `speed`, in m/s, grows at that speed until it is set again, and the arm is at
        rest before it can be touched. After an error, all obstacles are as they were.
        """
        if not isinstance(name, str) or not name or name in self.scenario.robot.description.links:
            raise ScenarioError(f"{name!r}: an obstacle needs a name, which no link may have")
        if not (isfinite(age) and age >= 0):
            raise ScenarioError(f"{name}: the age must be zero or more seconds, not {age}")
        if not isinstance(obstacle, Obstacle):
            obstacle = read_obstacle(Field(obstacle, name), name, _HERE)
        if obstacle.name != name:
            obstacle = replace(obstacle, name=name)
        # A name that an obstacle may touch need not exist yet.
        if problem := misnamed(obstacle, self.scenario.robot, obstacle.may_touch):
            raise ScenarioError(f"{name}: {problem}")
        self._world.set(obstacle, self._steps * self.scenario.dt - age)

    def remove_obstacle(self, name: str) -> None:
        self._world.remove(self._named(name).name)

    def attach(self, name: str, state: ArrayLike) -> None:
        """From `state` on, the tool carries this obstacle, and the fingers may touch it."""
        obstacle, robot = self._named(name), self.scenario.robot
        if obstacle.attached_to:
            raise ScenarioError(f"{name}: is attached already")
        pose = inverse(self._pose_of(robot.tool, state))
        solids = tuple(solid.placed(pose) for solid in obstacle.solids)
        touching = tuple(dict.fromkeys([*obstacle.may_touch, FINGERS]))
        self.set_obstacle(name, Obstacle(name, solids, 0.0, touching, robot.tool))

    def release(self, name: str, state: ArrayLike) -> None:
        """An attached obstacle stays where `state` has it. The fingers may still touch it."""
        obstacle = self._named(name)
        if not obstacle.attached_to:
            raise ScenarioError(f"{name}: is not attached")
        pose = self._pose_of(obstacle.attached_to, state)
        solids = tuple(solid.placed(pose) for solid in obstacle.solids)
        self.set_obstacle(name, replace(obstacle, solids=solids, attached_to=""))

    def _named(self, name: str) -> Obstacle:
        if name not in (obstacles := self._world.obstacles):
            advice = suggestion(str(name), obstacles) if obstacles else "there are none"
            raise ScenarioError(f"{name}: no such obstacle; {advice}")
        return obstacles[name]

    def _pose_of(self, link: str, state: ArrayLike) -> Array:
        q = _numbers(state, 2 * self._joints, "state")[: self._joints]
        if not np.isfinite(q).all():
            raise CaacError("the state is not finite")
        return self.scenario.robot.link_poses(q)[link]

    def _clear_desk(self) -> None:
        self._desk = new_desk(self._chain, self._world.tables)
        self._pairs = self._world.tables.pairs

    def _decide(self, state: ArrayLike, command: ArrayLike, is_twist: bool) -> ArmResult:
        x = _numbers(state, 2 * self._joints, "state")
        wish = _numbers(command, *((6, "twist") if is_twist else (self._joints, "input")))
        tables, answer = self._world.tables, np.empty((2, self._joints))
        if tables.pairs is not self._pairs:  # The parts have new numbers.
            self._clear_desk()
        now, self._steps = self._steps * self.scenario.dt, self._steps + 1
        status, (kind, first, second), gap = self._compiled(
            self._chain, tables, self._desk, x, wish, is_twist, now, answer
        )
        result = ArmResult(answer[0], _STATUSES[status], answer[1], _CAUSES.get(kind, ""), gap)
        if kind == BY_PAIR:
            result.pair = self._world.owners[first], self._world.owners[second]
            result.limit = " and ".join(result.pair)
        elif kind not in _CAUSES:
            result.joint = self.scenario.robot.joint_names[first]
            result.limit = f"the {_JOINT_LIMITS[kind]} limit of {result.joint}"
        return result


def _numbers(values: ArrayLike, count: int, what: str) -> Array:
    """A fresh array, of the one kind that the compiled code takes."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise CaacError(f"the {what} must be numbers ({error})") from None
    if array.shape != (count,):
        raise CaacError(f"the {what} needs the shape ({count},), not {array.shape}")
    return array
