"""Scripted operators of a whole arm: each maps the state to a command."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario

TOOL_SPEED, TOOL_TURN = 0.5, 1.0  # m/s and rad/s
_LONGEST_HOLD = 2.0  # s


class Command(NamedTuple):
    """The tool's twist `[v, w]`, or else joint accelerations."""

    values: Array
    is_twist: bool


class RandomOperator:
    """Holds a random twist or a random admissible acceleration for a random while."""

    def __init__(self, scenario: ArmScenario, rng: np.random.Generator) -> None:
        self._scenario, self._rng = scenario, rng
        self._left, self._longest = 0, max(5, round(_LONGEST_HOLD / scenario.dt))

    def __call__(self, state: Array) -> Command:
        if self._left == 0:
            self._choose()
        self._left -= 1
        return self._command

    def _choose(self) -> None:
        rng, limit = self._rng, self._scenario.acceleration_limit
        self._left = int(rng.integers(1, self._longest // 2 + 1))
        self._command = Command(rng.uniform(-limit, limit), False)
        if rng.random() < 0.7:
            self._command = Command(self._twist(rng.normal(size=3)) * rng.random(), True)

    def _twist(self, way: Array) -> Array:
        return np.append(TOOL_SPEED * _unit(way), TOOL_TURN * _unit(self._rng.normal(size=3)))


class HostileOperator(RandomOperator):
    """Charges at obstacles and at the arm's own base, and slams the joints from end to end."""

    def __init__(self, scenario: ArmScenario, rng: np.random.Generator) -> None:
        super().__init__(scenario, rng)
        fixed = [obstacle for obstacle in scenario.obstacles if not obstacle.attached_to]
        self._targets = [part.vertices for obstacle in fixed for part in obstacle.parts]
        self._target: Array | None = None

    def __call__(self, state: Array) -> Command:
        command = super().__call__(state)
        if self._target is None:
            return command
        way = _unit(self._target - tool_position(self._scenario, state))
        return Command(np.append(TOOL_SPEED * way, command.values[3:]), True)

    def _choose(self) -> None:
        rng, limit = self._rng, self._scenario.acceleration_limit
        self._left = int(rng.integers(1, self._longest if rng.random() < 0.7 else 5))
        self._command, self._target = Command(self._twist(rng.normal(size=3)), True), None
        if (choice := rng.random()) < 0.25:
            self._command = Command(limit * rng.choice([-1.0, 1.0], len(limit)), False)
        elif choice < 0.32:
            self._target = np.zeros(3)
        elif choice < 0.85 and self._targets:
            corners = self._targets[rng.integers(len(self._targets))]
            self._target = rng.dirichlet(np.full(len(corners), 2 / len(corners))) @ corners


class GoalSeeker:
    """Heads straight for each goal in turn, and leaves it to the filter to slide round things."""

    def __init__(self, scenario: ArmScenario, rng: np.random.Generator) -> None:
        if not scenario.goals:
            raise ScenarioError(f"{scenario.source}: goals: missing; the goal operator needs one")
        self._scenario, self._goals = scenario, list(scenario.goals)
        self._speed = TOOL_SPEED * rng.uniform(0.4, 0.5)
        self._before = tool_position(scenario, scenario.start_state)

    def __call__(self, state: Array) -> Command:
        position, dt = tool_position(self._scenario, state), self._scenario.dt
        velocity, self._before = (position - self._before) / dt, position
        if len(self._goals) > 1 and self._goals[0].reached(position, velocity, 0.0):
            self._goals.pop(0)
        way = self._goals[0].center - position
        speed = min(self._speed, float(np.linalg.norm(way)) / max(0.3, 3 * dt))
        return Command(np.append(speed * _unit(way), np.zeros(3)), True)


def tool_position(scenario: ArmScenario, state: Array) -> Array:
    return scenario.robot.tool_pose(state[: len(scenario.start)])[:3, 3]


def _unit(vector: Array) -> Array:
    return np.asarray(vector / (np.linalg.norm(vector) or 1.0))


OPERATORS: dict[str, Callable[[ArmScenario, np.random.Generator], Callable[[Array], Command]]] = {
    "goal": GoalSeeker,
    "hostile": HostileOperator,
    "random": RandomOperator,
}
