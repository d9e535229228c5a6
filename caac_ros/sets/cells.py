"""Covering the free space with its maximal convex cells."""

from collections.abc import Callable, Sequence

import numpy as np

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope, nearest_point

MAX_CELLS = 20_000
_TOLERANCE = 1e-9  # of the workspace's size
_THINNEST_CELL = 1e-6  # likewise


def free_cells(
    workspace: Polytope,
    obstacles: Sequence[Polytope],
    progress: Callable[[int], None] = lambda done: None,
) -> list[Polytope]:
    """The convex cells, none inside another, whose union is the workspace less the obstacles.

    Each obstacle in turn splits the cells that it meets, into one part beyond each of its faces.
    """
    if workspace.largest_ball()[1] <= 1e-12 * np.abs(workspace.offsets).max():
        return []
    low, high = workspace.bounds()
    size = np.maximum(high - low, 1e-300)
    cells = _solid([workspace.in_units(size, low)])
    for done, obstacle in enumerate(obstacles, start=1):
        cells = _carve(cells, obstacle.in_units(size, low))
        if len(cells) > MAX_CELLS:
            raise SolverError(f"past the limit of {MAX_CELLS} cells; merge or drop obstacles")
        progress(done)
    return [cell.in_units(1 / size, -low / size) for cell in cells]


def without_redundant_rows(polytope: Polytope) -> Polytope:
    """Keep the rows that touch enough vertices to be facets. The normals are unit vectors."""
    vertices, distinct = polytope.vertices, polytope.without_parallel_rows()
    if len(vertices) <= polytope.dimension:  # Too thin to tell its faces apart.
        return distinct
    gaps = distinct.offsets[:, None] - distinct.normals @ vertices.T
    touched = (gaps <= 1e-8 * np.ptp(vertices, axis=0).max()).sum(axis=1)
    reduced = distinct.rows(touched >= polytope.dimension)
    reduced.vertices = vertices
    return reduced


def _carve(cells: list[Polytope], obstacle: Polytope) -> list[Polytope]:
    whole, parts = [], []
    for cell in cells:
        beyond = obstacle.normals @ cell.vertices.T - obstacle.offsets[:, None]
        if (beyond.min(axis=1) >= -_TOLERANCE).any() or _apart(cell, obstacle):
            whole.append(cell)
            continue
        for face in np.flatnonzero(beyond.max(axis=1) > _THINNEST_CELL):
            parts.append(cell & Polytope(-obstacle.normals[[face]], -obstacle.offsets[[face]]))
    return whole + _not_contained(_solid(parts), whole)


def _apart(cell: Polytope, obstacle: Polytope) -> bool:
    """Whether shrinking the cell by the tolerance leaves no point in common."""
    both = Polytope(cell.normals, cell.offsets - _TOLERANCE) & obstacle
    return nearest_point(cell.vertices[0], both.normals, both.offsets) is None


def _solid(cells: list[Polytope]) -> list[Polytope]:
    return [without_redundant_rows(c) for c in cells if c.largest_ball()[1] > _THINNEST_CELL]


def _not_contained(parts: list[Polytope], whole: list[Polytope]) -> list[Polytope]:
    """The parts that are inside no other cell; of equal ones, the last."""
    cells = parts + whole
    if not parts:
        return []
    boxes: Array = np.array(
        [np.concatenate([-low, high]) for low, high in map(Polytope.bounds, cells)]
    )
    alive = np.ones(len(cells), dtype=bool)
    for index, part in enumerate(parts):
        alive[index] = False
        around = np.flatnonzero(alive & (boxes >= boxes[index] - _TOLERANCE).all(axis=1))
        alive[index] = not any(
            (part.vertices @ cells[i].normals.T <= cells[i].offsets + _TOLERANCE).all()
            for i in around
        )
    return [part for part, keep in zip(parts, alive, strict=False) if keep]
