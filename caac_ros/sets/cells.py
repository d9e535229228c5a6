"""Covering the free space with convex cells that overlap."""

from collections.abc import Callable, Sequence

import numpy as np

from caac_ros.clipping import Body
from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.sets.cover import THINNEST, TOLERANCE, Cover, meets

MAX_CELLS = 20_000
FEW_CELLS = 64


def free_cells(
    workspace: Polytope,
    obstacles: Sequence[Polytope],
    progress: Callable[[int], None] = lambda done: None,
    overlaps: Sequence[float] | None = None,
) -> list[Polytope]:
    """Convex cells, none inside another, whose union is the workspace less the obstacles.

    They are all the maximal ones if those are few, or if no `overlaps` are given. Otherwise they
    are just enough that a point with one of `overlaps` to spare is as deep inside some cell.
    `progress` counts up to the number of obstacles.
    """
    if len(workspace.vertices) <= workspace.dimension:
        return []
    low, high = workspace.bounds()
    # A length is the same along every axis only if the coordinates are positions.
    size = np.maximum(high - low, 1e-300)
    size = size if overlaps is None else np.full_like(size, size.max())
    unit, ones = workspace.in_units(size, low), np.ones(len(low))
    room = Body.box(-ones, 2 * ones, TOLERANCE).within(unit.normals, unit.offsets)
    if room is None or room.middle()[1] <= THINNEST:
        return []
    solids = [obstacle.in_units(size, low) for obstacle in obstacles]
    cells = _maximal_cells(room, solids, MAX_CELLS if overlaps is None else FEW_CELLS, progress)
    if cells is None and overlaps is not None:
        cover = Cover(room, solids, MAX_CELLS)
        for done, overlap in enumerate([*overlaps, 0.0]):
            for share in cover.extend(overlap / size[0]):
                progress(int(len(solids) * (done + share) / (len(overlaps) + 1)))
        cells = _not_contained(cover.cells, []) if cover.complete else None
    if cells is None:
        raise SolverError(f"past the limit of {MAX_CELLS} cells; merge or drop obstacles")
    progress(len(solids))
    return [_as_polytope(cell, size, low) for cell in cells]


def _maximal_cells(
    room: Body, obstacles: list[Polytope], most: int, progress: Callable[[int], None]
) -> list[Body] | None:
    """Each obstacle in turn splits the cells that it meets, into one part beyond each face."""
    cells = [room]
    for done, obstacle in enumerate(obstacles):
        whole, parts = [], []
        for cell in cells:
            if not meets(cell, obstacle):
                whole.append(cell)
                continue
            beyond = map(cell.cut, -obstacle.normals, -obstacle.offsets)
            parts += [part for part in beyond if part is not None and part.middle()[1] > THINNEST]
        cells = whole + _not_contained(parts, whole)
        if len(cells) > most:
            return None
        if most == MAX_CELLS:
            progress(done)
    return cells


def _not_contained(parts: list[Body], whole: list[Body]) -> list[Body]:
    """The parts that are inside no other cell; of equal ones, the last."""
    cells, slack = parts + whole, 1e3 * TOLERANCE
    boxes = np.array([np.append(-c.points.min(axis=0), c.points.max(axis=0)) for c in cells])
    alive = np.ones(len(cells), dtype=bool)
    for index, part in enumerate(parts):
        alive[index] = False
        around = np.flatnonzero(alive & (boxes >= boxes[index] - slack).all(axis=1))
        alive[index] = not any(
            (part.points @ normals.T <= offsets + slack).all()
            for normals, offsets in (cells[i].rows for i in around)
        )
    return [part for part, keep in zip(parts, alive, strict=False) if keep]


def _as_polytope(cell: Body, size: Array, low: Array) -> Polytope:
    polytope = Polytope(*cell.rows).in_units(1 / size, -low / size)
    polytope.vertices = low + size * cell.points
    return polytope
