"""What RViz shows of a whole arm's obstacles."""

from collections.abc import Iterable

from visualization_msgs.msg import Marker, MarkerArray

from caac_ros.geometry.poses import to_quaternion
from caac_ros.geometry.solid import Solid
from caac_ros.nodes.markers import marker, points
from caac_ros.nodes.messages import fill
from caac_ros.scenario.arm.obstacle import Obstacle

_STILL, _MOVING, _HELD = (0.85, 0.85, 0.85, 0.8), (1.0, 0.7, 0.2, 0.8), (0.2, 0.7, 1.0, 1.0)


class ObstaclePainter:
    """A `Scene`. Each solid is a marker, whose `ns` is its obstacle's name, in the frame `root`.

    What the arm holds is locked to its link.
    """

    def __init__(self, root: str, obstacles: Iterable[Obstacle]) -> None:
        self._root, self._obstacles = root, {obstacle.name: obstacle for obstacle in obstacles}
        self._shown: dict[str, Obstacle] = {}

    def set_obstacle(self, obstacle: Obstacle) -> None:
        self._obstacles[obstacle.name] = obstacle

    def remove_obstacle(self, name: str) -> None:
        del self._obstacles[name]

    def paint(self, everything: bool) -> MarkerArray:
        """What has changed since the last call, or `everything`, for a viewer that is new."""
        markers = [Marker(action=Marker.DELETEALL)] * everything
        shown, self._shown = {} if everything else self._shown, dict(self._obstacles)
        for name, old in shown.items():
            left = len(self._shown[name].solids) if name in self._shown else 0
            gone = range(left, len(old.solids))
            markers += [Marker(ns=name, id=index, action=Marker.DELETE) for index in gone]
        for name, obstacle in self._shown.items():
            if obstacle is not shown.get(name):
                markers += [self._marker(obstacle, *each) for each in enumerate(obstacle.solids)]
        for each in markers:
            each.header.frame_id = each.header.frame_id or self._root
        return MarkerArray(markers=markers)

    def _marker(self, obstacle: Obstacle, index: int, solid: Solid) -> Marker:
        colour = _HELD if obstacle.attached_to else _MOVING if obstacle.speed else _STILL
        found = marker(obstacle.attached_to, obstacle.name, Marker.TRIANGLE_LIST, colour, 1.0)
        found.id, found.frame_locked, size = index, bool(obstacle.attached_to), solid.size
        if solid.kind == "box":
            found.type, scale = Marker.CUBE, size.tolist()
        elif solid.kind == "sphere":
            found.type, scale = Marker.SPHERE, [2 * size[0]] * 3
        elif solid.kind == "cylinder":
            found.type, scale = Marker.CYLINDER, [2 * size[0], 2 * size[0], size[1]]
        else:
            mesh, scale = solid.own_mesh(), [1.0] * 3
            found.points = points(mesh.vertices[mesh.faces.ravel()])
        fill(found.scale, scale)
        fill(found.pose.position, solid.pose[:3, 3])
        turn = to_quaternion(solid.pose[:3, :3])
        fill(found.pose.orientation, turn).w = turn[3]
        return found
