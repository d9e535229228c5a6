"""Following MoveIt's planning scene while the arm runs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from caac_ros.obstacles.keeper import cause_of
from caac_ros.obstacles.surroundings import Surroundings
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.moveit.planning_scene import PlanningScene
from caac_ros.scenario.arm.obstacle import Obstacle, same_shape
from caac_ros.scenario.field import Field


class SceneFollower:
    """Whole scenes and differences become changes to the `surroundings`.

    After a message that is refused or lost, the scene is unknown: `problem` says so, until a whole
    scene comes. That also removes those of the `inherited` names that it lacks.
    """

    def __init__(
        self, scenario: ArmScenario, surroundings: Surroundings, inherited: Iterable[str] = ()
    ) -> None:
        self._scenario, self._surroundings = scenario, surroundings
        self._scene, self._inherited = PlanningScene(scenario.robot, scenario.start), set(inherited)
        self._passed: dict[str, Obstacle] = {}
        self.problem, self.has_whole, self.warnings = "", False, list[str]()

    def hear(self, message: Any, now: float) -> None:
        """`message` is a `moveit_msgs/PlanningScene`, or one as dicts and lists."""
        message = _as_plain(message)
        try:
            self._scene = self._scene.after(Field(self._with_joints(message, now), ""))
        except Exception as error:  # As for a marker, any failure must stop the arm.
            self.lose(cause_of(error))
            return
        obstacles = {obstacle.name: obstacle for obstacle in self._obstacles()}
        gone = set(self._passed)
        if not message.get("is_diff"):
            gone, self._inherited = gone | self._inherited, set()
            self.problem, self.has_whole = "", True
        for name in gone - obstacles.keys():
            self._surroundings.remove(name)
        for name, obstacle in obstacles.items():
            if not _same(self._passed.get(name), obstacle):
                self._surroundings.set(obstacle, now)
        self._passed, self.warnings = obstacles, self._scene.warnings
        if (padding := self._scene.padding) > self._scenario.clearance:
            self.warnings.append(f"the planning scene pads links by {padding:g} m; raise clearance")

    def lose(self, cause: str) -> None:
        self.has_whole = False
        self.problem = self.problem or f"the planning scene is not followed: {cause}"

    def _with_joints(self, message: dict[str, Any], now: float) -> dict[str, Any]:
        """A message that does not place the arm means the arm as it stands."""
        state, joints = message.get("robot_state") or {}, self._surroundings.frames.joints
        if (state.get("joint_state") or {}).get("name") or joints.latest == -np.inf:
            return message
        placed = {"name": self._scenario.robot.joint_names, "position": joints.at(now).tolist()}
        adds = state.get("is_diff") or not state.get("attached_collision_objects")
        return {**message, "robot_state": {**state, "joint_state": placed, "is_diff": adds}}

    def _obstacles(self) -> Iterable[Obstacle]:
        """With the matrix's pairs. Those between two links stay as the scenario has them."""
        partners: dict[str, set[str]] = {}
        for first, second in self._scene.may_touch:
            partners.setdefault(first, set()).add(second)
            partners.setdefault(second, set()).add(first)
        for obstacle in self._scene.obstacles:
            touching = partners.get(obstacle.name, set()).union(obstacle.may_touch)
            yield replace(obstacle, may_touch=tuple(sorted(touching)))


def _as_plain(value: Any) -> Any:
    if hasattr(value, "get_fields_and_field_types"):
        return {
            name: _as_plain(getattr(value, name)) for name in value.get_fields_and_field_types()
        }
    if isinstance(value, list):
        return list(map(_as_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _same(old: Obstacle | None, new: Obstacle) -> bool:
    if old is None or (old.may_touch, old.attached_to) != (new.may_touch, new.attached_to):
        return False
    return len(old.solids) == len(new.solids) and all(
        same_shape(a, b) and np.array_equal(a.pose, b.pose)
        for a, b in zip(old.solids, new.solids, strict=True)
    )
