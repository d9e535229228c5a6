"""A tool-point scenario's raw obstacles, walls and tool as convex solids, for physics engines."""

import numpy as np

from caac_ros.geometry.poses import pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle, Shape
from caac_ros.sets.convex_pieces import obstacle_pieces, workspace_pieces

PEG_DEPTH = 0.03  # how far a planar scenario's blocks rise above the tool's tip
_BELOW_TIP = 0.01
_WALL = 0.02
_THINNEST_TOOL = 1e-4


def wall_solids(scenario: Scenario, height: float) -> list[Solid]:
    """Round the workspace. In three dimensions they close it in, and bind the tool alone."""
    inside = workspace_pieces(scenario.workspace)[0].wrapped()
    outside = Polytope(inside.normals, inside.offsets + _WALL)
    walls = [
        outside & Polytope(-inside.normals[[i]], -inside.offsets[[i]]) for i in range(len(inside))
    ]
    return [_solid(wall.vertices, height) for wall in walls]


def block_solids(scenario: Scenario, height: float) -> list[Solid]:
    """The obstacles, and what fills the hollows of the workspace's outline."""
    solids = [_solid(pocket.vertices, height) for pocket in workspace_pieces(scenario.workspace)[1]]
    return solids + [solid for shape in scenario.obstacles for solid in shape_solids(shape, height)]


def shape_solids(shape: Shape, height: float) -> list[Solid]:
    if isinstance(shape, Circle):
        square = _solid(np.array(shape.bounds()), height, boxed=True)
        return [Solid("cylinder", square.size[1:] / [2, 1], square.pose)]
    return [_solid(piece.vertices, height) for piece in obstacle_pieces(shape)]


def tool_solid(scenario: Scenario, tip: Array) -> Solid:
    """A peg that ends at `tip` for a planar scenario, and a ball round it for one in 3-D."""
    radius, length = max(scenario.robot_radius, _THINNEST_TOOL), 3 * PEG_DEPTH
    if scenario.dimension == 2:
        return Solid("cylinder", np.array([radius, length]), pose_from(tip - [0, 0, length / 2]))
    return Solid("sphere", np.array([radius]), pose_from(tip))


def _solid(vertices: Array, height: float, boxed: bool = False) -> Solid:
    if vertices.shape[1] == 2:
        levels = (height - _BELOW_TIP, height + PEG_DEPTH)
        vertices = np.array([[*vertex, z] for vertex in vertices for z in levels])
    upright = len(vertices) == 8 and all(len(set(c)) == 2 for c in vertices.round(9).T.tolist())
    if not (boxed or upright):
        return Solid.polyhedron(vertices)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    return Solid("box", high - low, pose_from((low + high) / 2))


def words(values: Array | list[float] | tuple[float, ...]) -> str:
    """Numbers as both engines' XML formats take them."""
    return " ".join(f"{value:.12g}" for value in np.ravel(values))
