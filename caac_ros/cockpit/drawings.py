"""Solids, as messages from which the page draws them."""

import base64
import hashlib
from collections.abc import Iterable
from typing import Any

from caac_ros.cockpit.messages import Message
from caac_ros.geometry.meshes import Mesh, read_mesh
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array

# Messages by their `type` and `name`. A page is sent each one once, and again when it is replaced.
Drawings = dict[tuple[str, str], Message]


def columns(pose: Array) -> list[float]:
    """A 4 x 4 pose in WebGL's order, to a micrometre."""
    return list(pose.T.round(6).ravel().tolist())


def draw_solids(kind: str, name: str, solids: Iterable[Solid], **more: Any) -> Drawings:
    """Triangles go first and apart, so that a mesh which moves is not sent again."""
    drawings: Drawings = {}
    listed = []
    for solid in solids:
        entry = {"kind": solid.kind, "size": solid.size.tolist(), "pose": columns(solid.pose)}
        if mesh := solid.inline or (solid.file and read_mesh(solid.file)):
            triangles = _triangles(mesh)
            drawings["mesh", triangles["name"]] = triangles
            entry |= {"kind": "mesh", "mesh": triangles["name"]}
        listed.append(entry)
    drawings[kind, name] = {"type": kind, "name": name, "solids": listed, **more}
    return drawings


def _triangles(mesh: Mesh) -> Message:
    vertices, faces = mesh.vertices.astype("<f4").tobytes(), mesh.faces.astype("<u4").tobytes()
    return {
        "type": "mesh",
        "name": hashlib.sha256(vertices + faces).hexdigest()[:16],
        "vertices": base64.b64encode(vertices).decode(),
        "faces": base64.b64encode(faces).decode(),
    }
