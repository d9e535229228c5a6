"""The closed-form invariant set in a lifted space, and its projection onto the states.

After Anevlavis, Liu, Ozay and Tabuada, "Controlled Invariant Sets: Implicit Closed-Form
Representations and Applications". A deadbeat feedback makes the system forget its state in finitely
many steps. On top of it runs an input sequence that has `transient` free steps and then repeats.
The pairs of state and sequence that stay safe for ever then obey finitely many inequalities.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space, orth
from scipy.spatial import ConvexHull

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope, nearest_point
from caac_ros.sets.fixed_point import TooComplex
from caac_ros.sets.subsystem import MARGIN, Subsystem

_FAR = 1e5
_PROJECTION_TOLERANCE = 10 * MARGIN


def lifted_set(
    system: Subsystem, constraints: Polytope, level: int, max_facets: int
) -> Polytope | None:
    """The hull of the sets whose transient and period add up to `level`, or None if empty."""
    gain, memory = _deadbeat(system.A, system.B)
    lifts = [_lift(system, constraints, gain, memory, t, level) for t in range(level)]
    lifts = [lift for lift in lifts if lift.largest_ball()[1] > 0]
    states = len(system.A)

    def extreme(direction: Array) -> Array:
        far = np.append(_FAR * direction, np.zeros(lifts[0].dimension - states))
        points = [nearest_point(far, lift.normals, lift.offsets) for lift in lifts]
        found = [point[:states] for point in points if point is not None]
        if not found:
            raise TooComplex("the lifted set is too thin to project")
        return max(found, key=lambda point: float(direction @ point))

    return _project(extreme, states, max_facets) if lifts else None


def _deadbeat(A: Array, B: Array) -> tuple[Array, int]:
    """A gain `K`, and the power at which `A + B K` vanishes."""
    states = len(A)
    gain, settled = np.zeros((B.shape[1], states)), np.zeros((states, 0))
    for steps in range(1, states + 1):
        # The states that one input takes into the subspace that settles a step sooner.
        outside = np.eye(states) - settled @ settled.T
        reached = orth(np.hstack([settled, orth(B)])) if B.any() else settled
        if reached.shape[1] == states:
            new = orth(outside, rcond=1e-9)
        else:
            new = null_space(np.vstack([A - reached @ reached.T @ A, settled.T]), rcond=1e-9)
        gain -= np.linalg.pinv(outside @ B, rcond=1e-10) @ outside @ A @ new @ new.T
        settled = np.hstack([settled, new])
        if settled.shape[1] == states:
            return gain, steps
    raise TooComplex("the lifted method needs a controllable system; use the maximal method")


def _lift(
    system: Subsystem, constraints: Polytope, gain: Array, memory: int, transient: int, length: int
) -> Polytope:
    states, inputs = system.B.shape
    closed = system.A + system.B @ gain
    on_state = np.vstack([constraints.normals, system.U.normals @ gain])
    on_sequence = np.vstack([np.zeros((len(constraints), inputs)), system.U.normals])
    limits = np.concatenate([constraints.offsets, system.U.offsets])
    # `state` maps the lifted vector to the nominal state at this step.
    state, echo = np.eye(states, states + inputs * length), on_state
    normals, offsets = [], []
    for step in range(memory + length):
        entry = step if step < length else transient + (step - transient) % (length - transient)
        pick = np.eye(inputs, state.shape[1], states + inputs * entry)
        normals.append(on_state @ state + on_sequence @ pick)
        offsets.append(limits)
        state = closed @ state + system.B @ pick
        spare = 4 * _PROJECTION_TOLERANCE * np.linalg.norm(echo, axis=1)
        limits = limits - system.disturbance_reach(echo) - spare
        echo = echo @ closed
    rows = np.vstack(normals)
    # A deadbeat gain is huge. Any basis for the sequence has the same projection; take a tame one.
    basis = np.linalg.qr(rows[:, states:])[0]
    tame = rows[:, :states] - basis @ (basis.T @ rows[:, :states])
    return Polytope(np.hstack([tame, basis]), np.concatenate(offsets)).normalised()


def _project(extreme: Callable[[Array], Array], states: int, max_facets: int) -> Polytope:
    """Grow a hull of extreme points until none lies beyond any of its facets."""
    axes = np.vstack([np.eye(states), -np.eye(states)])
    if states == 1:
        return Polytope(axes, [float(axis @ extreme(axis)) for axis in axes])
    seeds = np.vstack([axes, np.random.default_rng(0).normal(size=(8 * states, states))])
    points = np.array([extreme(direction) for direction in seeds])
    beyond: dict[bytes, Array] = {}
    while True:
        hull = ConvexHull(points, qhull_options="QJ")
        keys = hull.equations[:, :-1].round(6) + 0.0
        facets = hull.equations[np.unique(keys, axis=0, return_index=True)[1]]
        if len(facets) > 10 * max_facets:
            raise SolverError("the lifted set has too many facets; use a lower level")
        found = []
        for normal, offset in zip(facets[:, :-1], -facets[:, -1], strict=True):
            key = (normal.round(6) + 0.0).tobytes()
            if key not in beyond:
                beyond[key] = extreme(normal)
                if normal @ beyond[key] > offset + _PROJECTION_TOLERANCE:
                    found.append(beyond[key])
        if not found:
            return Polytope(facets[:, :-1], (facets[:, :-1] @ points.T).max(axis=1))
        points = np.vstack([points[hull.vertices], np.unique(np.round(found, 9), axis=0)])
