"""Shapes from touches, by least squares. Lengths are in metres, and points have shape `(k, 2)`.

A wall is put through the touch that lies furthest into free space, and then moved back by the
tool's radius. So the scatter of the touches can only take room away from the tool.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.optimize import least_squares

from caac_ros.errors import CaacError
from caac_ros.polytope import Array, frozen
from caac_ros.scenario.shapes import Circle, Polygon, Shape
from caac_ros.teach.touches import Outline

_REPEATABILITY = 1e-4  # The least scatter assumed, however well a few touches agree.
_SHORTEST_SPAN = 0.002
_LEAST_TURN = np.sin(np.radians(5))
_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


@dataclass(frozen=True)
class Fit:
    """`residuals` has an array for each side: how far its touches are from the fitted line.

    `doubts` has the standard error of each side, where that is largest: far from its touches.
    """

    shape: Shape
    residuals: list[Array]
    doubts: Array


def fit_outline(outline: Outline, tool_radius: float, inside: bool, square: bool) -> Fit:
    """`inside` says that the tool was within the shape, and `square` that its corners are right."""
    sides = [np.reshape(side, (-1, 3))[:, :2] for side in outline.sides]
    if outline.round:
        return _fit_circle(sides[0], tool_radius, 1 if inside else -1)
    while sides and not len(sides[-1]):
        sides.pop()
    if len(sides) < 3:
        raise CaacError(f"has {len(sides)} sides; touch at least three")
    if square and len(sides) % 2:
        raise CaacError(f"has {len(sides)} sides, but right angles need an even number")
    # One more touch than a line needs, or the residual would be zero whatever was touched.
    fewest = 2 if square else 3
    for number, side in enumerate(sides, 1):
        if len(side) < fewest or np.linalg.norm(np.ptp(side, axis=0)) < _SHORTEST_SPAN:
            raise CaacError(f"side {number} needs at least {fewest} touches, spread along it")
    return _fit_polygon(sides, tool_radius, 1 if inside else -1, square)


def _fit_polygon(sides: list[Array], tool_radius: float, sign: int, square: bool) -> Fit:
    means = np.array([side.mean(axis=0) for side in sides])
    centred = [side - mean for side, mean in zip(sides, means, strict=True)]
    scatter = np.array([points.T @ points for points in centred])
    if square:  # Every other side is the same direction turned, so all of them measure it.
        turn = _QUARTER_TURN
        pooled = scatter[::2].sum(axis=0) + turn.T @ scatter[1::2].sum(axis=0) @ turn
        scatter[::2], scatter[1::2] = pooled, turn @ pooled @ turn.T
    spreads, axes = np.linalg.eigh(scatter)
    normals = axes[:, :, 0]
    path = _corners(normals, (normals * means).sum(axis=1))  # of the tool's centre
    edges = np.roll(path, -1, axis=0) - path
    outward = edges @ _QUARTER_TURN * (1 if shapely.LinearRing(path).is_ccw else -1)
    normals *= sign * np.where((normals * outward).sum(axis=1) < 0, -1, 1)[:, None]  # into the wall
    residuals = [points @ normal for points, normal in zip(centred, normals, strict=True)]
    offsets = (normals * means).sum(axis=1) + [residual.min() for residual in residuals]
    corners = _corners(normals, offsets + tool_radius)
    ends = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    along = np.einsum("sek,sk->se", ends - means[:, None], axes[:, :, 1])
    beside = (along.prod(axis=1) < 0) & (((ends[:, 1] - ends[:, 0]) * edges).sum(axis=1) > 0)
    if not (beside.all() and shapely.LinearRing(corners).is_simple):
        where = "" if beside.all() else f" at side {beside.argmin() + 1}"
        raise CaacError(
            f"the sides do not close{where}; touch every side, in order around the shape, "
            "and check the tool's radius"
        )
    counts = np.array([len(side) for side in sides])
    noise = _noise(np.concatenate(residuals), len(sides) + (1 if square else len(sides)))
    doubts = noise * np.sqrt(1 / counts + (along**2).max(axis=1) / spreads[:, 1])
    return Fit(Polygon(frozen(corners.round(5))), residuals, doubts)


def _corners(normals: Array, offsets: Array) -> Array:
    """Where each line `normal . x = offset` meets the one before it."""
    pairs = np.stack([np.roll(normals, 1, axis=0), normals], axis=1)
    flat = np.abs(np.linalg.det(pairs)) < _LEAST_TURN
    if flat.any():
        second = int(flat.argmax())
        raise CaacError(
            f"sides {second or len(flat)} and {second + 1} are parallel, so they make no corner; "
            "a side between them is missing, or they are one"
        )
    both = np.stack([np.roll(offsets, 1), offsets], axis=1)
    return np.asarray(np.linalg.solve(pairs, both[..., None])[..., 0])


def _fit_circle(points: Array, tool_radius: float, sign: int) -> Fit:
    if len(points) < 4 or np.linalg.svd(points - points.mean(axis=0))[1][1] < _SHORTEST_SPAN:
        raise CaacError("needs at least 4 touches, spread around it")
    terms = np.column_stack([2 * points, np.ones(len(points))])
    guess = np.linalg.lstsq(terms, (points**2).sum(axis=1), rcond=None)[0][:2]
    fitted = least_squares(
        lambda circle: np.linalg.norm(points - circle[:2], axis=1) - circle[2],
        np.append(guess, np.linalg.norm(points - guess, axis=1).mean()),
    )
    radius = fitted.x[2] + sign * ((sign * fitted.fun).min() + tool_radius)
    if radius < _REPEATABILITY:
        raise CaacError("is no wider than nothing; check the tool's radius")
    rim = np.column_stack([Circle(np.zeros(2), 1.0).outline(), np.ones(64)])
    variance = ((rim @ np.linalg.pinv(fitted.jac.T @ fitted.jac)) * rim).sum(axis=1).max()
    circle = Circle(frozen(fitted.x[:2].round(5)), round(float(radius), 5))
    return Fit(circle, [fitted.fun], np.array([_noise(fitted.fun, 3) * np.sqrt(variance)]))


def _noise(residuals: Array, unknowns: int) -> float:
    return max(float(np.sqrt(residuals @ residuals / (len(residuals) - unknowns))), _REPEATABILITY)
