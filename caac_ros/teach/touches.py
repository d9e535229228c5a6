"""Where the tool's tip was at each touch, and the file that keeps it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from caac_ros.files import atomic_write
from caac_ros.scenario.field import Field
from caac_ros.scenario.loader import MAX_OBSTACLES
from caac_ros.scenario.scenario import MAX_GOALS
from caac_ros.scenario.shapes import MAX_VERTICES
from caac_ros.scenario.yaml_file import read_yaml

Point = list[float]  # x, y and z in the base frame, m
_MOST_TOUCHES = 1000


@dataclass
class Outline:
    """The touches on each side of a shape, in order around it. A round shape has one side."""

    round: bool
    sides: list[list[Point]] = field(default_factory=lambda: [[]])

    def to_dict(self) -> dict[str, Any]:
        return {"round": self.sides[0]} if self.round else {"sides": self.sides}


@dataclass
class Touches:
    """`tool_radius` (m) is that of the tool where it touched."""

    tool_radius: float
    workspace: Outline | None = None
    obstacles: list[Outline] = field(default_factory=list)
    start: Point | None = None
    goals: list[Point] = field(default_factory=list)

    def save(self, path: Path) -> None:
        document = {
            "tool_radius": self.tool_radius,
            "workspace": self.workspace and self.workspace.to_dict(),
            "obstacles": [obstacle.to_dict() for obstacle in self.obstacles],
            "start": self.start,
            "goals": self.goals,
        }
        text = yaml.safe_dump(document, default_flow_style=None, sort_keys=False)
        with atomic_write(path) as stream:
            stream.write(f"# Touches for caac teach: the tool's tip, in metres.\n{text}".encode())


def load_touches(path: Path) -> Touches:
    root = Field(read_yaml(path), str(path))
    root.expect(["tool_radius"], ["workspace", "obstacles", "start", "goals"])
    return Touches(
        tool_radius=root["tool_radius"].non_negative(),
        workspace=_read_outline(root["workspace"]) if root["workspace"].given else None,
        obstacles=[_read_outline(f) for f in root["obstacles"].items(MAX_OBSTACLES, "obstacles")],
        start=root["start"].vector(3).tolist() if root["start"].given else None,
        goals=_read_points(root["goals"], MAX_GOALS),
    )


def _read_outline(outline: Field) -> Outline:
    kind, body = outline.choice(["sides", "round"])
    sides = [body] if kind == "round" else body.items(MAX_VERTICES, "sides")
    return Outline(kind == "round", [_read_points(side, _MOST_TOUCHES) for side in sides] or [[]])


def _read_points(points: Field, limit: int) -> list[Point]:
    return [point.vector(3).tolist() for point in points.items(limit, "points")]
