"""The torques that move an arm, from the masses in its description."""

import numpy as np
from numpy.typing import ArrayLike

from caac_ros.geometry.poses import moved
from caac_ros.polytope import Array, frozen
from caac_ros.robot.model import RobotModel

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


class Dynamics:
    """Rigid bodies and their motors. Gravity is left out: a torque-controlled arm cancels it.

    Each body is lumped with all that it carries: `masses` in kg, and in its own frame `centres`
    and the 3 x 3 `inertias` about them. Joint values have the shape `(..., n)`.
    """

    def __init__(self, robot: RobotModel) -> None:
        self.robot, count = robot, len(robot.joints)
        masses, moments = np.zeros(count + 1), np.zeros((count + 1, 3))
        inertias = np.zeros((count + 1, 3, 3))
        for link in robot.description.links.values():
            body, pose = robot.body_of(link.name), robot.pose_on_body(link.name)
            centre, turn = moved(pose, link.centre), pose[:3, :3]
            masses[body] += link.mass
            moments[body] += link.mass * centre
            inertias[body] += turn @ link.inertia @ turn.T + link.mass * _of_point(centre)
        self.masses = frozen(masses[1:])
        self.centres = frozen(moments[1:] / np.maximum(self.masses, 1e-12)[:, None])
        offsets = np.array([_of_point(centre) for centre in self.centres])
        self.inertias = frozen(inertias[1:] - self.masses[:, None, None] * offsets)
        self.armature, self.damping, self.friction, self.effort = frozen(
            [(j.armature, j.damping, j.friction, j.effort) for j in robot.joints]
        ).T

    def torques(self, q: ArrayLike, dq: ArrayLike, ddq: ArrayLike) -> Array:
        """`M(q) ddq + C(q, dq) dq`, in N m or N, by Newton and Euler in the root's frame."""
        frames, turns = self.robot.body_frames(q), self.robot.turns[:, None]
        rate, gain = np.asarray(dq)[..., None], np.asarray(ddq)[..., None]
        turned, origins = frames[..., :3, :3], frames[..., :3, 3]
        axes, centres = _times(turned, self.robot.axes), origins + _times(turned, self.centres)
        # Each joint's screw: how it turns what follows, and moves that at the root's origin.
        spin, slide = axes * turns, np.where(turns, _cross(origins, axes), axes)
        w, v = np.cumsum(spin * rate, axis=-2), np.cumsum(slide * rate, axis=-2)
        dw = np.cumsum(spin * gain + _cross(w, spin) * rate, axis=-2)
        dv = np.cumsum(slide * gain + (_cross(w, slide) + _cross(v, spin)) * rate, axis=-2)
        forces = dv + _cross(dw, centres) + _cross(w, v + _cross(w, centres))
        forces *= self.masses[:, None]
        inertias = turned @ self.inertias @ np.swapaxes(turned, -1, -2)
        moments = _times(inertias, dw) + _cross(w, _times(inertias, w)) + _cross(centres, forces)
        felt = spin * _sum_onward(moments) + slide * _sum_onward(forces)
        return np.asarray(felt.sum(axis=-1) + self.armature * gain[..., 0])

    def mass_matrix(self, q: ArrayLike) -> Array:
        """`(..., n, n)`, with the motors' inertia on its diagonal."""
        q = np.asarray(q, dtype=float)[..., None, :]
        return self.torques(q, np.zeros_like(q), np.eye(q.shape[-1]))


def _of_point(place: Array) -> Array:
    """The inertia of a unit mass."""
    return np.asarray(place @ place * np.eye(3) - np.outer(place, place))


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _cross(a: Array, b: Array) -> Array:
    """Several times as quick as NumPy's on arrays this small."""
    return np.asarray(a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT])


def _sum_onward(values: Array) -> Array:
    """For each body, the sum over it and those beyond it."""
    return np.cumsum(values[..., ::-1, :], axis=-2)[..., ::-1, :]
