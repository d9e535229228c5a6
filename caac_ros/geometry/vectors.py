"""Vectors and rigid transforms as tuples, which compiled code keeps in registers."""

from math import sqrt

from caac_ros.compiled import routine
from caac_ros.polytope import Array

Vector = tuple[float, float, float]
Transform = tuple[Vector, Vector, Vector, Vector]  # the three axes, then the origin
STILL = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))


@routine
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@routine
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@routine
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@routine
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@routine
def along(a: Vector, b: Vector, factor: float) -> Vector:
    """`a + factor b`."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@routine
def length(a: Vector) -> float:
    return sqrt(dot(a, a))


@routine
def row(table: Array, index: int) -> Vector:
    return table[index, 0], table[index, 1], table[index, 2]


@routine
def column(table: Array, index: int) -> Vector:
    return table[0, index], table[1, index], table[2, index]


@routine
def store(target: Array, a: Vector) -> None:
    target[0], target[1], target[2] = a


@routine
def transform_of(pose: Array) -> Transform:
    """From the top three rows of a 4 x 4 pose."""
    return column(pose, 0), column(pose, 1), column(pose, 2), column(pose, 3)


@routine
def turn(frame: Transform, a: Vector) -> Vector:
    return along(along(times(frame[0], a[0]), frame[1], a[1]), frame[2], a[2])


@routine
def turn_back(frame: Transform, a: Vector) -> Vector:
    return dot(frame[0], a), dot(frame[1], a), dot(frame[2], a)


@routine
def place(frame: Transform, point: Vector) -> Vector:
    return along(frame[3], turn(frame, point), 1.0)


@routine
def seen_from(viewer: Transform, frame: Transform) -> Transform:
    return (
        turn_back(viewer, frame[0]),
        turn_back(viewer, frame[1]),
        turn_back(viewer, frame[2]),
        turn_back(viewer, minus(frame[3], viewer[3])),
    )
