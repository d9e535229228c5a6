"""What the page shows of a whole arm."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from caac_ros.cockpit.drawings import Drawings, columns, draw_solids
from caac_ros.cockpit.messages import Message, finite
from caac_ros.cockpit.obstacles import ShownBody
from caac_ros.cockpit.world import ShownWorld
from caac_ros.errors import ScenarioError
from caac_ros.robot.parts import Part
from caac_ros.scenario import ArmScenario

_WORDS = ("status", "reason", "limit", "joint", "source", "frame")


@dataclass
class ArmFrame:
    """One moment of a whole arm. `status`, `reason` and `warnings` are as in `Frame`.

    `joints` holds positions by name, the fingers' too, and `asked` those that the command would
    lead to unfiltered. `limit`, `gap`, `pair` and `joint` are as in `ArmResult`. `source` names who
    drives, and `frame` is "base" or "tool": the axes that the sticks move along.
    """

    joints: Mapping[str, float]
    status: str
    reason: str = ""
    asked: Mapping[str, float] = field(default_factory=dict)
    speed: float = 0.0  # of the tool, in m/s
    limit: str = ""
    gap: float = np.nan
    pair: Sequence[str] = ()
    joint: str = ""
    source: str = ""
    frame: str = "base"
    precision: bool = False
    tracking_error: float = 0.0
    goals_reached: int = 0
    warnings: Sequence[str] = ()


class ArmView:
    """Poses are worked out here, so that the page needs no model of the robot.

    `drawings` has the links' collision shapes until `load_visuals` has replaced them. They stay
    as `rough`, for a slow page's ghost.
    """

    def __init__(self, scenario: ArmScenario, world: ShownWorld) -> None:
        self._scenario, self._robot, self._world = scenario, scenario.robot, world
        self.drawings: Drawings = {}
        for link in self._robot.description.links.values():
            self.drawings |= draw_solids("link", link.name, link.collisions, final=not link.visuals)
            drawing = self.drawings["link", link.name]
            drawing["rough"] = drawing["solids"]
        # Loads Numba now, so that the picture does not freeze at the first correction.
        self._gap_line([part.owner for part in scenario.parts[:1]] * 2, scenario.start.tolist())

    def load_visuals(self) -> None:
        """Takes seconds, so it is for a thread of its own."""
        for link in self._robot.description.links.values():
            done = {"final": True, "rough": self.drawings["link", link.name]["rough"]}
            drawn = draw_solids("link", link.name, link.collisions, **done)
            with suppress(ScenarioError):  # A damaged visual harms only the picture.
                drawn = draw_solids("link", link.name, link.visuals or link.collisions, **done)
            others = {key: old for key, old in self.drawings.items() if key != ("link", link.name)}
            self.drawings = others | drawn  # The link goes last, after its triangles.

    def scene_message(self, viewpoint: float) -> Message:
        scenario, robot = self._scenario, self._robot
        ranges = zip(robot.joints, robot.limits.lower, robot.limits.upper, strict=True)
        return {
            "type": "scene",
            "name": scenario.name,
            "viewpoint": viewpoint,
            "dimension": 3,
            "clearance": scenario.clearance,
            "goals": [goal.to_dict() for goal in scenario.goals],
            "robot": {
                "tool": robot.tool,
                "poses": self._poses(dict(zip(robot.joint_names, scenario.start, strict=True))),
                "joints": [
                    {"name": joint.name, "turns": joint.turns, "range": finite([low, high])}
                    for joint, low, high in ranges
                ],
            },
        }

    def frame_message(self, frame: ArmFrame) -> Message:
        q = self._positions(frame.joints)
        asked = self._positions(frame.asked) and {**frame.joints, **frame.asked}
        return {
            "type": "frame",
            "joints": q,
            "poses": q and self._poses(frame.joints),
            "ghost": q and asked and self._poses(asked),
            "gap_line": q and self._gap_line(frame.pair, q),
            "pair": list(frame.pair),
            "warnings": list(frame.warnings),
            **{key: finite(getattr(frame, key)) for key in ("speed", "gap", "tracking_error")},
            **{key: getattr(frame, key) for key in (*_WORDS, "precision", "goals_reached")},
        }

    def _positions(self, joints: Mapping[str, float]) -> list[float] | None:
        """None unless every joint of the arm is known."""
        return finite([joints.get(name, np.nan) for name in self._robot.joint_names])

    def _poses(self, joints: Mapping[str, float]) -> dict[str, list[float]]:
        known = {name: at for name, at in joints.items() if np.isfinite(at)}
        poses = self._robot.description.link_poses({**self._robot.locked, **known})
        return {link: columns(pose) for link, pose in poses.items()}

    def _gap_line(self, pair: Sequence[str], q: list[float]) -> list[list[float]] | None:
        if len(pair) != 2 or not all(sides := [self._parts(name) for name in pair]):
            return None
        from caac_ros.cockpit.gap import nearest_points  # Numba is slow to import.

        return finite(nearest_points(sides[0], sides[1], self._robot.body_frames(q)))

    def _parts(self, name: str) -> list[Part]:
        if isinstance(body := self._world.obstacles.get(name), ShownBody):
            return self._scenario.parts_of(body.obstacle)
        return [part for part in self._scenario.parts if part.owner == name]
