"""The stop that follows every step, and the joint limits that it must keep.

A stop brakes evenly along a straight line in joint space, in the fewest whole steps that the
acceleration limits allow. What is left of it after a step is the next state's stop.
"""

from math import ceil

from caac_ros.compiled import routine
from caac_ros.filter.arm.chain import (
    ACCELERATION,
    LOWER,
    TAPER_OFFSET,
    TAPER_SLOPE,
    UPPER,
    VELOCITY,
    Chain,
)
from caac_ros.polytope import Array

# What limits an answer. A joint's limits come in rising order of interest.
FREE, BY_ACCELERATION, BY_VELOCITY, BY_POSITION, BY_PAIR, BY_INPUT, BY_STATE = range(7)
ROUNDING = 1e-12
_INSIDE = 1e-9  # Rounding must not carry a joint over its limit.


@routine
def stop_steps(chain: Chain, velocity: Array) -> int:
    longest = 0.0
    for k in range(len(velocity)):
        longest = max(longest, abs(velocity[k]) / (chain.limits[ACCELERATION, k] * chain.dt))
    return ceil(longest - 1e-9)


@routine
def brake(chain: Chain, velocity: Array, u: Array) -> None:
    """Write the first input of the stop into `u`."""
    duration = max(stop_steps(chain, velocity), 1) * chain.dt
    for k in range(len(u)):
        u[k] = within_limit(chain, k, 0.0 - velocity[k] / duration)


@routine
def within_limit(chain: Chain, k: int, acceleration: float) -> float:
    limit = chain.limits[ACCELERATION, k]
    return float(min(max(acceleration, -limit), limit))


@routine
def fastest(
    chain: Chain, k: int, side: float, q: float, v: float, steps_now: int, steps: int
) -> tuple[float, int]:
    """How fast joint `k` may go toward `side`, 1 or -1, after this step; and what limits it.

    The present stop takes `steps_now`, and the stop after this step at most `steps`.
    """
    limits, dt, q, v = chain.limits, chain.dt, side * q, side * v
    change, speed = limits[ACCELERATION, k] * dt, limits[VELOCITY, k]
    bound, cause = min(v + change, steps * change), BY_ACCELERATION
    if speed <= bound:
        bound, cause = speed, BY_VELOCITY
    end = limits[UPPER, k] if side > 0 else -limits[LOWER, k]
    last = end - _INSIDE - _taper_room(chain, k, max(min(v + change, speed), 0.0))
    # A joint that is too far out already, or is bound to be, may do what makes that no worse.
    bound_for = min(q + v * steps_now * dt / 2, max(end, q))
    arriving = (max(last, bound_for) - q - v * dt / 2) / ((1 + steps) * dt / 2)
    if bound_for > last:
        arriving = min(arriving, max(v, 0.0))
    return (arriving, BY_POSITION) if arriving < bound else (bound, cause)


@routine
def _taper_room(chain: Chain, k: int, speed: float) -> float:
    """How far from its limit an FR3's joint must stop, if it comes at `speed` or less.

    Its speed may not exceed `sqrt(slope room) - offset`, and braking takes at least `v^2 / 2a`.
    """
    offset, slope = chain.limits[TAPER_OFFSET, k], chain.limits[TAPER_SLOPE, k]
    braking = 2 * chain.limits[ACCELERATION, k]
    if slope > braking:
        speed = min(speed, offset / (slope / braking - 1))
    return float((speed + offset) ** 2 / slope - speed**2 / braking) if offset > 0 else 0.0


@routine
def broken_limit(chain: Chain, q: Array, v: Array, u: Array, after: Array) -> tuple[int, int]:
    """The kind of limit that the step `u` and its stop break, or FREE; and the joint."""
    steps_now, steps, worst = stop_steps(chain, v), stop_steps(chain, after), (FREE, 0)
    for k in range(len(q)):
        if abs(u[k]) > chain.limits[ACCELERATION, k] and worst[0] == FREE:
            worst = BY_ACCELERATION, k
        for side in (1.0, -1.0):
            bound, cause = fastest(chain, k, side, q[k], v[k], steps_now, steps)
            if side * after[k] > bound + ROUNDING and cause > max(worst[0], BY_ACCELERATION):
                worst = cause, k
            # Within the step, a joint gets no farther than this, or than where its stop ends.
            end = chain.limits[UPPER if side > 0 else LOWER, k]
            if side * (q[k] + v[k] * chain.dt / 2) > max(side * end, side * q[k]) + _INSIDE:
                worst = BY_POSITION, k
    return worst
