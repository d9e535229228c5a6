"""The closed-form invariant set in a lifted space, and its projection onto the states.

After Anevlavis, Liu, Ozay and Tabuada, "Controlled Invariant Sets: Implicit Closed-Form
Representations and Applications". A deadbeat feedback makes the system forget its state in finitely
many steps. On top of it runs an input sequence that has `transient` free steps and then repeats.
The pairs of state and sequence that stay safe for ever then obey finitely many inequalities.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space, orth
from scipy.optimize import linprog

from caac_ros.errors import SolverError
from caac_ros.polytope import Array, Polytope
from caac_ros.sets.corners import convex_hull
from caac_ros.sets.fixed_point import TooComplex
from caac_ros.sets.subsystem import MARGIN, Subsystem

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_LP: dict[str, Any] = {"bounds": (None, None), "options": {"presolve": False, **_TIGHT}}
_PROJECTION_TOLERANCE = 2 * MARGIN


def lifted_set(
    system: Subsystem, constraints: Polytope, level: int, max_facets: int
) -> Polytope | None:
    """The hull of the sets whose transient and period add up to `level`, or None if empty."""
    gain, memory = _deadbeat(system.A, system.B)
    lifts = [_lift(system, constraints, gain, memory, t, level) for t in range(level)]
    lifts = [lift for lift in lifts if lift.largest_ball()[1] > 0]
    states = len(system.A)

    def extremes(directions: Array) -> Array:
        system.heartbeat()
        points = np.array([_furthest(lift, directions) for lift in lifts])
        return np.asarray(
            points[(points * directions).sum(axis=2).argmax(axis=0), range(len(directions))]
        )

    return _project(extremes, states, max_facets) if lifts else None


def _furthest(lift: Polytope, directions: Array) -> Array:
    """The lift's extreme state along each direction, many to one linear programme."""
    states, points = directions.shape[1], []
    for batch in np.array_split(directions, 1 + len(directions) // 40):
        costs = np.hstack([-batch, np.zeros((len(batch), lift.dimension - states))])
        rows = sparse.kron(sparse.eye(len(batch)), lift.normals, format="csr")
        offsets = np.tile(lift.offsets, len(batch))
        for method in ("highs-ds", "highs-ipm"):  # SciPy 1.8's simplex gives up on some.
            result = linprog(costs.ravel(), rows, offsets, method=method, **_LP)
            if result.status == 0:
                break
        else:
            raise TooComplex("the lifted set is too thin to project; raise the level")
        points.append(result.x.reshape(costs.shape)[:, :states])
    return np.vstack(points)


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
    rows = np.hstack([tame, basis])
    rows[np.linalg.norm(rows, axis=1) < 1e-9] = 0.0  # Rounding, where the true row vanishes.
    return Polytope(rows, np.concatenate(offsets)).normalised()


def _project(extremes: Callable[[Array], Array], states: int, max_facets: int) -> Polytope:
    """Grow a hull of extreme points until none lies beyond any of its facets."""
    axes = np.vstack([np.eye(states), -np.eye(states)])
    if states == 1:
        return Polytope(axes, (axes * extremes(axes)).ravel())
    points = extremes(np.vstack([axes, np.random.default_rng(0).normal(size=(4 * states, states))]))
    tried: set[bytes] = set()
    while True:
        hull = convex_hull(points)
        facets = {(n.round(6) + 0.0).tobytes(): n for n in hull.equations[:, :-1]}
        if len(facets) > 10 * max_facets:
            raise SolverError("the lifted set has too many facets; use a lower level")
        untried = np.array([normal for key, normal in facets.items() if key not in tried])
        if not len(untried):
            normals = np.array(list(facets.values()))
            return Polytope(normals, (normals @ points.T).max(axis=1))
        tried |= facets.keys()
        found = extremes(untried)
        gained = (untried * found).sum(axis=1) - (untried @ points.T).max(axis=1)
        points = np.vstack([points[hull.vertices], found[gained > _PROJECTION_TOLERANCE]])
