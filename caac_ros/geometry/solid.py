"""A shape of a link or an obstacle, exactly as it was given."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from caac_ros.geometry.meshes import Mesh, hull_mesh, read_mesh
from caac_ros.geometry.poses import IDENTITY, moved
from caac_ros.polytope import Array, frozen

BOX_CORNERS = frozen([(x, y, z) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


@dataclass(frozen=True, eq=False)
class Solid:
    """A shape centred on `pose`. What `size` holds depends on the `kind`:

    "box": its three edges. "sphere": its radius. "cylinder": its radius, and its length along z.
    "mesh": the scale on each axis, of a `file` or of the triangles in `inline`.
    "polyhedron": likewise, for the convex hull in `inline`.
    """

    kind: str
    size: Array
    pose: Array = field(default_factory=lambda: IDENTITY)
    file: Path | None = None
    inline: Mesh | None = None

    @classmethod
    def polyhedron(cls, vertices: Array) -> Solid:
        return cls("polyhedron", np.ones(3), inline=hull_mesh(vertices))

    def placed(self, pose: Array) -> Solid:
        """The same solid, seen from the parent of the frame at `pose`."""
        return replace(self, pose=pose @ self.pose)

    def own_mesh(self) -> Mesh:
        """Triangles in the solid's own frame. Round shapes are approximated from inside."""
        if self.kind == "box":
            return hull_mesh(BOX_CORNERS * self.size)
        if self.kind == "cylinder":
            return hull_mesh(prism(self.size[0], self.size[1], sides=48))
        if self.kind == "sphere":
            heights = np.cos(np.linspace(0.05, np.pi / 2, 8, endpoint=False))
            rings = [prism(np.sqrt(1 - z * z), 2 * z, sides=24) for z in heights]
            return hull_mesh(np.vstack(rings) * self.size[0])
        mesh = self.inline or read_mesh(self.file or Path())
        mirrored = self.size.prod() < 0
        return Mesh(mesh.vertices * self.size, mesh.faces[:, ::-1] if mirrored else mesh.faces)

    def mesh(self) -> Mesh:
        """`own_mesh`, at the solid's pose."""
        mesh = self.own_mesh()
        return Mesh(moved(self.pose, mesh.vertices), mesh.faces)


def prism(radius: float, length: float, sides: int) -> Array:
    """The corners of a regular prism along z; they are `radius` from its axis."""
    return np.asarray(_unit_prism(sides) * np.array([radius, radius, length]))


@cache
def _unit_prism(sides: int) -> Array:
    angles = np.arange(2 * sides) * (2 * np.pi / sides)
    return frozen(np.column_stack([np.cos(angles), np.sin(angles), np.repeat([-0.5, 0.5], sides)]))
