"""Cutting a concave mesh into pieces whose convex hulls contain it and waste little room.

Triangles are only ever cut, never dropped or moved, so the hulls contain the surface however the
cuts are chosen. A piece's waste is found by looking out from each triangle to the hull.
"""

from dataclasses import dataclass

import numpy as np

from caac_ros.geometry.meshes import Mesh, convex_hull
from caac_ros.polytope import Array

_SAMPLE = 600  # triangles on which a cut is judged
_FACES_TRIED = 6
_ON_THE_PLANE = 1e-7


@dataclass(frozen=True)
class _Piece:
    triangles: Array
    waste: float


def decompose(mesh: Mesh, tolerance: float, most: int) -> list[Array]:
    """The vertices of at most `most` hulls. A hollow shallower than `tolerance` stays filled."""
    triangles, closed = _facing_out(mesh)
    pieces = [_Piece(triangles, _wastes(_sample(triangles), closed, tolerance).sum())]
    while len(pieces) < most:
        pieces.sort(key=lambda piece: piece.waste)
        if pieces[-1].waste <= 0:
            break
        pieces += _halves(pieces.pop().triangles, closed, tolerance)
    corners = [np.unique(piece.triangles.reshape(-1, 3), axis=0) for piece in pieces]
    return [hull.points[hull.vertices] for hull in map(convex_hull, corners)]


def _facing_out(mesh: Mesh) -> tuple[Array, bool]:
    """The triangles, and whether they enclose a volume, so that they have an outside."""
    starts, ends = mesh.faces.ravel(), np.roll(mesh.faces, 1, axis=1).ravel()
    count = np.int64(len(mesh.vertices))
    unmatched = ~np.isin(starts * count + ends, ends * count + starts)
    triangles = mesh.vertices[mesh.faces]
    volume = np.linalg.det(triangles - mesh.vertices.mean(axis=0)).sum() / 6
    closed = unmatched.mean() < 0.01 and abs(volume) > 1e-9 * mesh.span**3
    return triangles[:, ::-1] if volume < 0 else triangles, bool(closed)


def _areas(triangles: Array) -> tuple[Array, Array]:
    """Each triangle's area and unit normal."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    doubled = np.linalg.norm(normals, axis=1)
    return doubled / 2, normals / np.maximum(doubled, 1e-300)[:, None]


def _sample(triangles: Array) -> Array:
    """Some triangles, spread evenly over the area."""
    if len(triangles) <= _SAMPLE:
        return triangles
    covered = np.cumsum(_areas(triangles)[0])
    marks = np.linspace(0, covered[-1], _SAMPLE, endpoint=False)
    return np.asarray(triangles[np.unique(np.searchsorted(covered, marks))])


def _wastes(triangles: Array, closed: bool, tolerance: float) -> Array:
    """For each triangle, the volume of the hull in front of it."""
    planes = convex_hull(triangles.reshape(-1, 3)).equations
    areas, normals = _areas(triangles)
    depths = np.maximum(-(triangles.mean(axis=1) @ planes[:, :3].T + planes[:, 3]), 0)
    slopes, ahead = normals @ planes[:, :3].T, np.zeros(len(triangles))
    for side in (1,) if closed else (1, -1):
        exits = np.where(side * slopes > 1e-3, depths / np.maximum(side * slopes, 1e-3), np.inf)
        ahead = np.maximum(ahead, np.nan_to_num(exits.min(axis=1), posinf=0))
    if np.ptp(triangles.reshape(-1, 3) @ normals[areas.argmax()]) < tolerance:
        # A plate wastes nothing in front, but its hull may span a hole or a notch.
        spare = convex_hull(triangles.reshape(-1, 3)).area / 2 - areas.sum() / (1 + closed)
        return areas * tolerance * (spare > 0.2 * areas.sum() and len(triangles) < _SAMPLE / 2)
    return np.asarray(areas * ahead * (ahead > tolerance))


def _halves(triangles: Array, closed: bool, tolerance: float) -> list[_Piece]:
    """Cut along one of the faces that waste most, or across the middle, whichever wastes less."""
    sample = _sample(triangles)
    normals, centres = _areas(sample)[1], sample.mean(axis=1)
    faces = np.column_stack([normals, (normals * centres).sum(axis=1)])
    _, firsts, groups = np.unique(faces.round(5), axis=0, return_index=True, return_inverse=True)
    wasted = np.bincount(groups.ravel(), _wastes(sample, closed, tolerance))
    corners = sample.reshape(-1, 3)
    axes = np.linalg.eigh(np.cov(corners.T))[1].T
    middles = ((corners @ axes.T).min(axis=0) + (corners @ axes.T).max(axis=0)) / 2
    cuts = [*faces[firsts[np.argsort(-wasted)[:_FACES_TRIED]]], *np.column_stack([axes, middles])]

    def waste_after(cut: Array) -> float:
        sides = _cut(sample, cut, closed)
        if not all(map(len, sides)):
            return np.inf
        return float(sum(_wastes(side, closed, tolerance).sum() for side in sides))

    sides = _cut(triangles, min(cuts, key=waste_after), closed)
    if not all(map(len, sides)):
        return [_Piece(triangles, 0.0)]
    return [_Piece(side, _wastes(_sample(side), closed, tolerance).sum()) for side in sides]


def _cut(triangles: Array, plane: Array, closed: bool) -> tuple[Array, Array]:
    """What is behind the plane `[normal, offset]`, and what is in front of it."""
    heights = triangles @ plane[:3] - plane[3]
    heights[np.abs(heights) < _ON_THE_PLANE] = 0
    below, above = (heights < 0).any(axis=1), (heights > 0).any(axis=1)
    # A triangle in the plane belongs with the material behind it; a mere sheet is peeled off.
    level = _areas(triangles)[1] @ plane[:3] < 0 if closed else below.sum() > above.sum()
    front = np.where(below | above, above, level)
    crossing, heights = triangles[below & above], heights[below & above]
    lone_above = (heights > 0).sum(axis=1) == 1
    lone = np.where(lone_above, heights.argmax(axis=1), heights.argmin(axis=1))
    rows, order = np.arange(len(lone))[:, None], (lone[:, None] + np.arange(3)) % 3
    (a, b, c), (ha, hb, hc) = crossing[rows, order].transpose(1, 0, 2), heights[rows, order].T
    ab, ac = a + (b - a) * (ha / (ha - hb))[:, None], a + (c - a) * (ha / (ha - hc))[:, None]
    cut = [np.stack(corners, axis=1) for corners in ((a, ab, ac), (ab, b, c), (ab, c, ac))]
    everything = np.concatenate([triangles[~(below & above)], *cut])
    front = np.concatenate([front[~(below & above)], lone_above, ~lone_above, ~lone_above])
    return everything[~front], everything[front]
