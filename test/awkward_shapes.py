"""Seeded scenes as people type or export them: concave, turned, rounded, with slivers.

`judge_sets` looks at the raw shapes through Shapely and SciPy alone.
"""

import itertools

import numpy as np
import shapely
from scipy.optimize import nnls
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

LIMITS = {
    "dt": 0.02,
    "damping": 0.1,
    "robot_radius": 0.0095,
    "velocity_limit": 0.05,
    "acceleration_limit": 1.0,
    "tracking_error": {"position": 0.003, "velocity": 0.01},
}
TABLE = {"box": {"min": [0.35, -0.2], "max": [0.65, 0.2]}}
ROOM = {"box": {"min": [0.35, -0.15, -0.15], "max": [0.65, 0.15, 0.15]}}
OUTLINES = {
    "square": "00 50 55 05",
    "triangle": "00 50 05",
    "L": "00 50 52 22 25 05",
    "U": "00 50 55 45 41 11 15 05",
    "T": "20 30 34 54 55 05 04 24",
    "plus": "20 30 32 52 53 33 35 25 23 03 02 22",
    "comb": "00 50 55 45 42 32 35 25 22 12 15 05",
    "H": "00 10 12 42 40 50 55 45 43 13 15 05",
    "stairs": "00 60 62 42 44 24 26 06",
    "arrow": "00 52 05 22",
}


def outline(rng):
    """About a unit across, maybe with vertices along its edges, turned by any or a tiny angle."""
    corners = np.array([[int(c) for c in p] for p in rng.choice([*OUTLINES.values()]).split()])
    points = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        shares = np.linspace(0, 1, rng.choice([1, 1, 1, 2, 3]), endpoint=False)
        points += [(start + share * (end - start)) / 5 - 0.5 for share in shares]
    return np.array(points) @ Rotation.from_rotvec([0, 0, angle(rng)]).as_matrix()[:2, :2]


def angle(rng):
    slight = rng.integers(4) * np.pi / 2 + 10 ** rng.uniform(-10, -2)
    return rng.choice([rng.uniform(0, 7), rng.uniform(0, 7), rng.integers(24) * np.pi / 12, slight])


def flat_scene(seed, **changes):
    rng = np.random.default_rng(seed)
    while True:
        decimals = int(rng.choice([4, 5, 6, 7, 8, 9, 12, 16]))
        workspace, obstacles = TABLE, []
        if rng.random() < 0.5:
            workspace = {"polygon": ([0.5, 0] + 0.4 * outline(rng)).round(decimals).tolist()}
        for _ in range(rng.integers(workspace is TABLE, 3)):
            at, size = rng.uniform([0.4, -0.12], [0.6, 0.12]), rng.uniform(0.04, 0.16)
            shapes = [(at + size * outline(rng)).round(decimals)]
            if (kind := rng.random()) < 0.2:  # A sliver.
                tip = at + rng.uniform(-0.1, 0.1, 2)
                shapes = [np.array([at, tip, tip + [0, 10 ** rng.uniform(-12, -4)]])]
            elif kind < 0.35:  # A twin, with faces that are nearly in line with its own.
                shift = (shapes[0][1] - shapes[0][0]) * rng.choice([0, 0.5, 1])
                shapes.append(shapes[0] + shift + rng.normal(0, 0.1**decimals, shapes[0].shape))
            obstacles += [{"polygon": shape.tolist()} for shape in shapes]
        if scene := _with_start(workspace, obstacles, rng, changes):
            return scene


def solid_scene(seed, tilted=False, **changes):
    """A prism with points along its edges, as the room or in it, turned about z or any axis."""
    rng = np.random.default_rng(seed)
    while True:
        base = np.array([[0, 0], [0.5, 0], [1, 0], [0, 1], [1, 1]][: rng.choice([4, 5])]) - 0.5
        axis = rng.normal(size=3) if tilted else np.array([0.0, 0.0, 1.0])
        turn = Rotation.from_rotvec(angle(rng) * axis / np.linalg.norm(axis))
        prism = turn.apply([[*point, z] for point in base for z in (-0.5, 0.5)])
        is_room = rng.random() < 0.4
        points = [0.5, 0, 0] + (0.3 if is_room else rng.uniform(0.04, 0.12)) * prism
        shape = {"polyhedron": points.round(rng.integers(4, 10)).tolist()}
        if scene := _with_start(*((shape, []) if is_room else (ROOM, [shape])), rng, changes):
            return scene


def _with_start(workspace, obstacles, rng, changes):
    scene = {**LIMITS, "workspace": workspace, "obstacles": obstacles, **changes}
    points = _anywhere(scene, rng, 100)
    room = clearance(scene, points)
    return {**scene, "start": points[room.argmax()].tolist()} if room.max() > 0.025 else None


def _vertices(shape):
    ((kind, body),) = shape.items()
    if kind != "box":
        return np.array(body)
    corners = np.array(list(itertools.product(*zip(body["min"], body["max"], strict=True))))
    return corners[[0, 1, 3, 2]] if len(corners) == 4 else corners


def _anywhere(scene, rng, count):
    corners = _vertices(scene["workspace"])
    return rng.uniform(corners.min(axis=0), corners.max(axis=0), (count, corners.shape[1]))


def _distance(shape, points):
    """Negative inside; outside a polyhedron, exact only if it is under 5 cm."""
    if "circle" in shape:
        circle = shape["circle"]
        return np.linalg.norm(points - circle["center"], axis=1) - circle["radius"]
    corners = _vertices(shape)
    if points.shape[1] == 2:
        polygon = shapely.Polygon(corners)
        sign = np.where(shapely.contains_xy(polygon, points), -1, 1)
        return sign * polygon.exterior.distance(shapely.points(points))
    planes = ConvexHull(corners).equations
    distance = (points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    for index in np.flatnonzero((distance > 0) & (distance < 0.05)):
        arms = corners - points[index]
        weights = nnls(np.vstack([arms.T, np.ones(len(arms))]), np.array([0, 0, 0, 1.0]))[0]
        distance[index] = np.linalg.norm(weights @ arms) / weights.sum()
    return distance


def clearance(scene, points):
    distances = [_distance(obstacle, points) for obstacle in scene.get("obstacles", [])]
    return np.min([-_distance(scene["workspace"], points), *distances], axis=0)


def judge_sets(scene, sets, count=4000):
    """The tool can rest wherever it is well clear, and nowhere that it could touch."""
    points = _anywhere(scene, np.random.default_rng(0), count)
    axes, states = points.shape[1], np.hstack([points, 0 * points])
    held = np.any([(states @ s.normals.T <= s.offsets).all(axis=1) for s in sets.polytopes], axis=0)
    radius, error = scene["robot_radius"], scene["tracking_error"]["position"]
    room = clearance(scene, points)
    owed = room > 1.002 * np.sqrt(axes) * (radius + np.sqrt(axes) * error) + 5e-4
    assert owed.any() and held[owed].all(), f"lost {points[owed & ~held][:3].tolist()}"
    assert room[held].min() >= radius + error - 1e-9
