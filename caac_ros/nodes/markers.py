"""What RViz shows: the scenario, the tool, and the asked-for and applied accelerations."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from scipy.spatial import ConvexHull
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from caac_ros.control.reach import in_space
from caac_ros.nodes.messages import fill, header
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle, Shape
from caac_ros.teleop.pilot import Tick

_WALL, _GOAL = (0.85, 0.85, 0.85, 1.0), (0.2, 0.8, 0.4, 0.5)
_USER, _APPLIED = (1.0, 0.7, 0.2, 1.0), (0.2, 0.7, 1.0, 1.0)
_TOOL = {"passed": _APPLIED, "corrected": _USER}


class MarkerPainter:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._walls = scenario, list(scenario.obstacles)
        self._size = float(np.ptp(scenario.workspace.bounds(), axis=0).max())
        self._scene: list[Marker] = []
        self._scene_key: tuple[str, float] | None = None

    def show(self, walls: list[Shape]) -> None:
        if walls != self._walls:
            self._walls, self._scene_key = walls, None

    def paint(self, frame: str, position: Array, tick: Tick) -> MarkerArray:
        scenario, line = self._scenario, self._size / 150
        key = (frame, round(float(position[2]), 3))
        if key != self._scene_key:
            self._scene_key, self._scene = key, self._paint_scene(*key)
        colour = _TOOL.get(tick.status, _WALL)
        tool = marker(frame, "tool", Marker.SPHERE, colour, max(2 * scenario.robot_radius, line))
        fill(tool.pose.position, position)
        markers = [*self._scene, tool]
        for name, u, colour in (("user", tick.user, _USER), ("applied", tick.applied, _APPLIED)):
            arrow = marker(frame, name, Marker.ARROW, colour, 2 * line)
            arrow.scale.x = line
            reach = in_space(u / scenario.acceleration_limit, 0.0) * self._size / 8
            arrow.points = points([position, position + reach])
            markers.append(arrow)
        return MarkerArray(markers=markers)

    def _paint_scene(self, frame: str, height: float) -> list[Marker]:
        scenario = self._scenario
        walls = marker(frame, "walls", Marker.LINE_LIST, _WALL, self._size / 150)
        shapes = (scenario.workspace, *self._walls)
        walls.points = points([in_space(end, height) for shape in shapes for end in _edges(shape)])
        markers = [walls]
        for index, goal in enumerate(scenario.goals):
            markers.append(marker(frame, "goals", Marker.SPHERE, _GOAL, 2 * goal.radius))
            markers[-1].id = index
            fill(markers[-1].pose.position, in_space(goal.center, height))
        return markers


def _edges(shape: Shape) -> Array:
    """The two ends of each edge, one after the other."""
    if isinstance(shape, Circle) or shape.vertices.shape[1] == 2:
        return np.roll(np.repeat(shape.outline(), 2, axis=0), -1, axis=0)
    hull = ConvexHull(shape.vertices)
    creases = {
        tuple(sorted(np.delete(hull.simplices[face], corner)))
        for face, neighbours in enumerate(hull.neighbors)
        for corner, neighbour in enumerate(neighbours)
        if not np.allclose(hull.equations[face], hull.equations[neighbour])
    }
    return np.asarray(shape.vertices[np.ravel(sorted(creases))])


def points(rows: Any) -> list[Point]:
    return [fill(Point(), row) for row in rows]


def marker(frame: str, name: str, kind: int, colour: tuple[float, ...], size: float) -> Marker:
    tint = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
    made = Marker(header=header(0.0, frame), ns=name, type=kind, color=tint)
    fill(made.scale, [size] * 3)
    return made
