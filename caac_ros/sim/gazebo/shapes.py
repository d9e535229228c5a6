"""Solids, poses and masses in SDF, Gazebo's format."""

import hashlib
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from caac_ros.geometry.poses import pose_from, to_rpy
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot.description import Link
from caac_ros.sim.bench_solids import words

# Gazebo refuses a link without mass, and an inertia that no body can have. No controller knows of
# what is made up here, so it is little.
_LEAST_MASS, _LEAST_INERTIA = 1e-6, 1e-9
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def pose(matrix: Array) -> str:
    return f"<pose>{words(matrix[:3, 3])} {words(to_rpy(matrix[:3, :3]))}</pose>"


def inertial(link: Link, added: float = 0.0) -> str:
    """`added` is more inertia about every axis, in kg m^2."""
    moments, axes = np.linalg.eigh(link.inertia)
    moments = np.maximum(moments, _LEAST_INERTIA) + added
    moments[:2] += max(1.001 * moments[2] - moments[:2].sum(), 0) / 2
    inertia = axes @ np.diag(moments) @ axes.T
    tags = {f"i{'xyz'[i]}{'xyz'[j]}": inertia[i, j] for i in range(3) for j in range(i, 3)}
    entries = "".join(f"<{tag}>{value:.12g}</{tag}>" for tag, value in tags.items())
    mass = f"<mass>{max(link.mass, _LEAST_MASS)}</mass>"
    return f"<inertial>{pose(pose_from(link.centre))}{mass}<inertia>{entries}</inertia></inertial>"


def collision(name: str, solid: Solid, mask: int, folder: Path) -> str:
    """Two collisions meet only if their masks share a bit. Meshes are written to `folder`."""
    surface = f"<surface><contact><collide_bitmask>{mask}</collide_bitmask></contact></surface>"
    return f'<collision name="{name}">{_shape(solid, folder)}{surface}</collision>'


def visual(name: str, solid: Solid, colour: str, folder: Path) -> str:
    """`colour` is red, green and blue. A DAE file keeps its own."""
    if solid.file and solid.file.suffix.lower() == ".dae":
        shape = f"{pose(solid.pose)}<geometry>{_mesh(solid.file, solid.size)}</geometry>"
        return f'<visual name="{name}">{shape}</visual>'
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return f'<visual name="{name}">{_shape(solid, folder)}{material}</visual>'


def _shape(solid: Solid, folder: Path) -> str:
    size = np.maximum(solid.size, 1e-6)
    if solid.kind == "box":
        shape = f"<box><size>{words(size)}</size></box>"
    elif solid.kind == "sphere":
        shape = f"<sphere><radius>{size[0]}</radius></sphere>"
    elif solid.kind == "cylinder":
        shape = f"<cylinder><radius>{size[0]}</radius><length>{size[1]}</length></cylinder>"
    else:
        shape = _mesh(_write_stl(solid, folder), np.ones(3))
    return f"{pose(solid.pose)}<geometry>{shape}</geometry>"


def _mesh(file: Path, scale: Array) -> str:
    return f"<mesh><uri>file://{escape(str(file))}</uri><scale>{words(scale)}</scale></mesh>"


def _write_stl(solid: Solid, folder: Path) -> Path:
    """The triangles as we read them, whatever Gazebo would make of the file's units and axes."""
    mesh = solid.own_mesh()
    corners, triangles = mesh.vertices[mesh.faces], np.zeros(len(mesh.faces), _TRIANGLE)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    triangles["corners"], triangles["normal"] = corners, normals / lengths
    data = bytes(80) + len(triangles).to_bytes(4, "little") + triangles.tobytes()
    # Gazebo remembers a mesh by its path, so another shape needs another name.
    path = folder / f"{hashlib.sha256(data).hexdigest()[:16]}.stl"
    path.write_bytes(data)
    return path
