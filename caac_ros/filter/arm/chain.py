"""The arm's joints and limits, as the kernels read them."""

from math import cos, sin
from typing import NamedTuple

import numpy as np

from caac_ros.compiled import routine
from caac_ros.geometry.hulls import writable
from caac_ros.geometry.vectors import (
    Vector,
    column,
    cross,
    minus,
    row,
    transform_of,
    turn,
)
from caac_ros.polytope import Array
from caac_ros.robot.parts import offset
from caac_ros.scenario import ArmScenario

LOWER, UPPER, VELOCITY, ACCELERATION, TAPER_OFFSET, TAPER_SLOPE = range(6)


class Chain(NamedTuple):
    terms: Array  # as in RobotModel
    axes: Array
    turns: Array
    limits: Array  # a row for each of the six names above, and a column for each joint
    tool: Vector  # on the last body
    reach: float
    dt: float


def chain_of(scenario: ArmScenario) -> Chain:
    robot, joints = scenario.robot, len(scenario.start)
    taper = robot.limits.taper or (np.zeros(joints), np.full(joints, np.inf))
    bounds = (robot.limits.lower, robot.limits.upper)
    path = robot.description.path_to(robot.tool)
    x, y, z = robot.tool_on_body[:3, 3].tolist()
    return Chain(
        writable(robot.terms),
        writable(robot.axes),
        robot.turns.copy(),
        np.array([*bounds, scenario.velocity_limit, scenario.acceleration_limit, *taper]),
        (x, y, z),
        min(max(sum(map(offset, path[path.index(robot.joints[0]) + 1 :])), 0.1), 1.0),
        float(scenario.dt),
    )


@routine
def place_bodies(terms: Array, turns: Array, q: Array, frames: Array) -> None:
    """Fill `frames[1:]` with the top three rows of each body's pose. `frames[0]` is the root's."""
    for k in range(len(q)):
        a, b = (sin(q[k]), 1 - cos(q[k])) if turns[k] else (q[k], 0.0)
        for j in range(4):
            x = terms[k, 0, 0, j] + a * terms[k, 1, 0, j] + b * terms[k, 2, 0, j]
            y = terms[k, 0, 1, j] + a * terms[k, 1, 1, j] + b * terms[k, 2, 1, j]
            z = terms[k, 0, 2, j] + a * terms[k, 1, 2, j] + b * terms[k, 2, 2, j]
            for i in range(3):
                turned = frames[k, i, 0] * x + frames[k, i, 1] * y + frames[k, i, 2] * z
                frames[k + 1, i, j] = turned + frames[k, i, 3] if j == 3 else turned


@routine
def joint_twist(chain: Chain, frames: Array, joint: int, point: Vector) -> tuple[Vector, Vector]:
    """The velocity of `point`, and the rate of turn, that a joint gives at unit speed."""
    axis = turn(transform_of(frames[joint + 1]), row(chain.axes, joint))
    if not chain.turns[joint]:
        return axis, (0.0, 0.0, 0.0)
    return cross(axis, minus(point, column(frames[joint + 1], 3))), axis
