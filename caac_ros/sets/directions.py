"""The directions of a scene's faces, kept either exactly parallel or clearly not."""

import numpy as np

from caac_ros.polytope import Array

_LEAST_ANGLE = 1e-5  # radians


class Directions:
    """Hands out unit normals. Any two are equal, opposite, or more than rounding apart."""

    def __init__(self, dimension: int) -> None:
        self._known = np.vstack([np.eye(dimension), -np.eye(dimension)]) + 0.0

    def tidy(self, normals: Array, angle: float) -> Array:
        """A direction for each row. One within `angle` of an earlier row takes that row's."""
        tidied = np.empty_like(normals)
        for index, normal in enumerate(normals):
            earlier = _closest(tidied[:index], normal, angle)
            tidied[index] = self._shared(normal) if earlier is None else earlier
        return tidied

    def _shared(self, normal: Array) -> Array:
        normal = np.where(np.abs(normal) < _LEAST_ANGLE, 0.0, normal)
        normal /= np.linalg.norm(normal)
        known = _closest(self._known, normal, _LEAST_ANGLE)
        if known is not None:
            return known
        self._known = np.vstack([self._known, normal, 0.0 - normal])
        return normal


def _closest(directions: Array, normal: Array, angle: float) -> Array | None:
    if not len(directions):
        return None
    best = directions[directions.dot(normal).argmax()]
    return best if (best - normal).dot(best - normal) <= angle * angle else None
