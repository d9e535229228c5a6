"""Splitting a system into parts that share no state, input or constraint."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from caac_ros.polytope import Array, Polytope
from caac_ros.scenario import LinearSystem

# In units of each state's half-range. Sets are computed to withstand this much extra disturbance,
# so that the online problem is strictly feasible and rounding cannot lose its one solution.
MARGIN = 1e-7


def decoupled_groups(system: LinearSystem, normals: Array) -> list[tuple[list[int], list[int]]]:
    """The state and input indices of each independent part, under constraints with `normals`."""
    n, m = system.states, system.inputs
    ties = np.vstack(
        [
            np.hstack([np.abs(system.A) + np.eye(n), system.B]),
            np.hstack([normals, np.zeros((len(normals), m))]),
            np.hstack([np.zeros((len(system.U), n)), system.U.normals]),
        ]
    ).astype(bool)
    linked = ties.T @ ties
    for _ in range((n + m).bit_length()):
        linked = linked @ linked
    groups = sorted({tuple(np.flatnonzero(row).tolist()) for row in linked[:n]})
    return [([i for i in g if i < n], [i - n for i in g if i >= n]) for g in groups]


def restricted(polytope: Polytope, coordinates: list[int]) -> Polytope:
    """The rows that involve `coordinates`, as a polytope in those alone."""
    normals = polytope.normals[:, coordinates]
    involved = normals.any(axis=1)
    return Polytope(normals[involved], polytope.offsets[involved])


@dataclass(frozen=True)
class Subsystem:
    """One independent part, with each state measured in units of `scale`.

    Long computations on it call `heartbeat` as they go.
    """

    A: Array
    B: Array
    U: Polytope
    input_corners: Array
    disturbance_corners: Array
    scale: Array
    heartbeat: Callable[[], None]

    @classmethod
    def of(
        cls,
        system: LinearSystem,
        states: list[int],
        inputs: list[int],
        scale: Array,
        heartbeat: Callable[[], None],
    ) -> Subsystem:
        scale = scale[states]
        return cls(
            A=system.A[np.ix_(states, states)] * scale / scale[:, None],
            B=system.B[np.ix_(states, inputs)] / scale[:, None],
            U=restricted(system.U, inputs).normalised(),
            input_corners=system.U.vertices[:, inputs],
            disturbance_corners=np.unique(system.W.vertices @ system.E[states].T, axis=0) / scale,
            scale=scale,
            heartbeat=heartbeat,
        )

    def disturbance_reach(self, directions: Array) -> Array:
        """How far a disturbance can push the state along each row of `directions`."""
        return np.asarray((directions @ self.disturbance_corners.T).max(axis=1))

    def input_pull(self, directions: Array) -> Array:
        """How far an input can pull the state back against each row of `directions`."""
        return np.asarray((-directions @ self.B @ self.input_corners.T).max(axis=1))

    @cached_property
    def input_faces(self) -> list[Array]:
        """For each direction in which a face of `U` can extend, a basis of its image under `B`."""
        inputs, faces = self.B.shape[1], {}
        for count in range(inputs):
            for rows in itertools.combinations(self.U.normals, count):
                _, singular, basis = np.linalg.svd(np.vstack([np.zeros(inputs), *rows]))
                if (singular > 1e-9).sum() == count:
                    along = basis[count:].T
                    faces[((along @ along.T).round(9) + 0.0).tobytes()] = self.B @ along
        return list(faces.values())
