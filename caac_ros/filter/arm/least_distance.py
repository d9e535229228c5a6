"""The shortest `y` with `normals @ y >= bounds`, by Goldfarb and Idnani's dual method.

It is written here because a call out of compiled code would cost more than the solution.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.polytope import Array

_MET = 1e-11


class Problem(NamedTuple):
    normals: Array
    bounds: Array
    y: Array
    active: Array  # the rows that hold with equality
    weights: Array  # their multipliers
    basis: Array  # orthonormal rows; those of `active` are `shares @ basis`
    shares: Array


def new_problem(rows: int, size: int) -> Problem:
    return Problem(
        np.zeros((rows, size)),
        np.zeros(rows),
        np.zeros(size),
        np.zeros(size + 1, dtype=np.int64),
        np.zeros(size + 1),
        np.zeros((size + 1, size)),
        np.zeros((size + 2, size + 1)),
    )


@routine
def inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@routine
def solve(problem: Problem, rows: int) -> int:
    """Solve for the first `rows`. Returns how many are `active`, or -1 if there is no solution."""
    normals, bounds, y, active, weights, basis, shares = problem
    size, count, given_up = len(y), 0, shares[-1]
    y[:] = 0.0
    for _ in range(8 * size + 16):
        worst, shortfall = -1, _MET
        for i in range(rows):
            if bounds[i] - inner(normals[i], y) > shortfall:
                worst, shortfall = i, bounds[i] - inner(normals[i], y)
        if worst < 0:
            return count
        weight = 0.0
        while True:
            free = _extend(problem, count, worst)
            # Taking on the new row lightens the active ones; the first to reach zero is dropped.
            dropped, partial = -1, inf
            for i in range(count - 1, -1, -1):
                given_up[i] = shares[count, i]
                for j in range(i + 1, count):
                    given_up[i] -= shares[j, i] * given_up[j]
                given_up[i] /= shares[i, i]
                if given_up[i] > 1e-12 and weights[i] / given_up[i] < partial:
                    dropped, partial = i, weights[i] / given_up[i]
            full = (bounds[worst] - inner(normals[worst], y)) / free**2 if free > 0 else inf
            step = min(full, partial)
            if not step < inf:
                return -1
            for i in range(size):
                y[i] += step * free * basis[count, i]
            for i in range(count):
                weights[i] -= step * given_up[i]
            weight += step
            if full <= partial:
                active[count], weights[count] = worst, weight
                count += 1
                break
            count -= 1
            for i in range(dropped, count):
                active[i], weights[i] = active[i + 1], weights[i + 1]
                _extend(problem, i, active[i])
    return -1


@routine
def _extend(problem: Problem, count: int, index: int) -> float:
    """Gram-Schmidt for one more row. Returns the length of what the first `count` do not span."""
    normal, basis, shares = problem.normals[index], problem.basis, problem.shares
    for i in range(len(normal)):
        basis[count, i] = normal[i]
    for j in range(count):
        shares[count, j] = inner(basis[j], basis[count])
        for i in range(len(normal)):
            basis[count, i] -= shares[count, j] * basis[j, i]
    free = shares[count, count] = sqrt(inner(basis[count], basis[count]))
    if count == len(normal) or not free > 1e-7 * sqrt(inner(normal, normal)):
        return 0.0
    for i in range(len(normal)):
        basis[count, i] /= free
    return free
