"""Triangle meshes, and reading them from STL, OBJ and DAE files."""

import io
import logging
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from caac_ros.errors import ScenarioError
from caac_ros.files import decode_text
from caac_ros.polytope import Array, frozen

MAX_TRIANGLES = 500_000
MAX_MESH_BYTES = 150_000_000
_FORMATS = ("stl", "obj", "dae")
_STL_HEADER, _STL_TRIANGLE = 84, 50


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` has the shape `(n, 3)`; each row of `faces` holds three indices into it."""

    vertices: Array
    faces: Array

    @property
    def span(self) -> float:
        return float(np.ptp(self.vertices, axis=0).max())


def convex_hull(points: Array) -> ConvexHull:
    """Qhull's hull, also of points that lie in a plane or on a line."""
    try:
        return ConvexHull(points)
    except QhullError:
        return ConvexHull(np.resize(points, (max(len(points), 4), 3)), qhull_options="QJ")


def hull_mesh(points: Array) -> Mesh:
    """The convex hull, with its triangles facing out."""
    hull = convex_hull(points)
    a, b, c = hull.points[hull.simplices].transpose(1, 0, 2)
    inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    faces = np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)
    used, faces = np.unique(faces, return_inverse=True)
    return Mesh(hull.points[used], faces.reshape(-1, 3))


def read_mesh(path: Path) -> Mesh:
    """In the file's own lengths, except that a DAE file's unit is applied, as ROS does."""
    try:
        status = path.stat()
        if status.st_size > MAX_MESH_BYTES:
            raise ScenarioError(f"{path}: larger than the limit of {MAX_MESH_BYTES:,} bytes")
        return _read(path, status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise ScenarioError(f"{path}: the mesh cannot be read ({error.strerror})") from None


@lru_cache(maxsize=256)
def _read(path: Path, *version: int) -> Mesh:
    kind = path.suffix[1:].lower()
    if kind not in _FORMATS:
        raise ScenarioError(f"{path}: a mesh must be an STL, OBJ or DAE file")
    data, declared, unit = _plain(path.read_bytes(), kind)
    _check_count(path, declared)
    import trimesh  # Slow to import, and the tool-point filter reads no mesh.

    logging.getLogger("trimesh").setLevel(logging.ERROR)  # Textures are of no concern here.
    try:
        scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
        triangles = [
            trimesh.transform_points(part.triangles.reshape(-1, 3), pose)
            for pose, name in map(scene.graph.get, scene.graph.nodes_geometry)
            if isinstance(part := scene.geometry[name], trimesh.Trimesh) and len(part.faces)
        ]
    except Exception as error:  # The readers raise every kind of error on a damaged file.
        cause = " ".join(str(error).split())[:100]
        raise ScenarioError(f"{path}: not a readable {kind.upper()} mesh ({cause})") from None
    corners = np.vstack([np.empty((0, 3)), *triangles]) * unit
    _check_count(path, len(corners) // 3)
    if not len(corners) or len(corners) // 3 < declared or not np.isfinite(corners).all():
        raise ScenarioError(f"{path}: the mesh is empty, cut short or damaged; export it again")
    vertices, faces = np.unique(corners + 0.0, axis=0, return_inverse=True)
    return Mesh(frozen(vertices), faces.reshape(-1, 3))


def _plain(data: bytes, kind: str) -> tuple[bytes, int, float]:
    """The file as binary STL or as UTF-8, the triangles that it surely has, and its unit."""
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if kind == "stl" and count and 0 <= len(data) - (_STL_HEADER + _STL_TRIANGLE * count) < 50:
        return data[: _STL_HEADER + _STL_TRIANGLE * count], count, 1.0
    text = decode_text(data).replace("\r\n", "\n").replace("\r", "\n")
    if kind == "stl":
        return text.encode(), text.lower().count("endfacet"), 1.0
    if kind == "obj":  # The reader skips lines that are indented or have tabs.
        text = re.sub(r"\n +", "\n", "\n" + text.replace("\t", " "))
        return text.encode(), text.count("\nf "), 1.0
    unit = re.search(r"""<unit\s[^>]*meter\s*=\s*["']\s*([\d.]+(?:[eE][-+]?\d+)?)""", text)
    counts = re.findall(r"""<(?:triangles|polylist)\s[^>]*count\s*=\s*["'](\d{1,18})""", text)
    declared = sum(map(int, counts))
    # Shapes that the file's scene does not use are counted too, so this is only for the limit.
    surely = declared if declared > MAX_TRIANGLES else 0
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).encode(), surely, float(unit[1]) if unit else 1.0


def _check_count(path: Path, triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ScenarioError(
            f"{path}: {triangles:,} triangles are more than the limit of {MAX_TRIANGLES:,}; "
            "simplify the mesh"
        )
