"""A scenario's raw obstacles and walls as convex solids, for the physics engines."""

from dataclasses import dataclass

import numpy as np

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle
from caac_ros.sets.convex_pieces import obstacle_pieces, workspace_pieces

PEG_DEPTH = 0.03  # how far a planar scenario's blocks rise above the tool's tip
_BELOW_TIP = 0.01
_WALL = 0.02


@dataclass(frozen=True)
class Solid:
    """A "box" or an upright "cylinder" that fills the vertices' bounds, or their "hull"."""

    kind: str
    vertices: Array
    visible: bool = True

    @property
    def centre(self) -> Array:
        return np.asarray((self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2)

    @property
    def size(self) -> Array:
        return np.asarray(np.ptp(self.vertices, axis=0))


def bench_solids(scenario: Scenario, height: float) -> list[Solid]:
    def solid(vertices: Array, kind: str = "", visible: bool = True) -> Solid:
        if scenario.dimension == 2:
            levels = (height - _BELOW_TIP, height + PEG_DEPTH)
            vertices = np.array([[*vertex, z] for vertex in vertices for z in levels])
        upright = len(vertices) == 8 and all(len(set(c)) == 2 for c in vertices.round(9).T.tolist())
        return Solid(kind or ("box" if upright else "hull"), vertices, visible)

    hull, pockets = workspace_pieces(scenario.workspace)
    inside = hull.wrapped()
    outside = Polytope(inside.normals, inside.offsets + _WALL)
    walls = [
        outside & Polytope(-inside.normals[[i]], -inside.offsets[[i]]) for i in range(len(inside))
    ]
    solids = [solid(wall.vertices, visible=scenario.dimension == 2) for wall in walls]
    solids += [solid(pocket.vertices) for pocket in pockets]
    for obstacle in scenario.obstacles:
        if isinstance(obstacle, Circle):
            solids.append(solid(np.array(obstacle.bounds()), "cylinder"))
        else:
            solids += [solid(piece.vertices) for piece in obstacle_pieces(obstacle)]
    return solids


def words(values: Array | list[float] | tuple[float, ...]) -> str:
    """Numbers as both engines' XML formats take them."""
    return " ".join(f"{value:.12g}" for value in np.ravel(values))
