"""What is valid in a scenario, but more likely a slip than meant. Each slip is one line."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from caac_ros.polytope import Polytope, point_text
from caac_ros.scenario.field import Field
from caac_ros.scenario.problem import Problem
from caac_ros.scenario.scenario import Scenario
from caac_ros.scenario.shapes import Box, Circle, Polyhedron, Shape
from caac_ros.scenario.yaml_file import SplitNumber

_HARMLESS_BLANKS = ("name", "goals", "start")
_UNITS = "check its units and signs"


def typing_slips(field: Field) -> Iterator[str]:
    """Values left blank, and decimal commas that were read as two numbers, in any document."""
    if isinstance(field.value, dict):
        for key in field.value:
            yield from typing_slips(field[key])
    elif isinstance(field.value, list):
        split = [item for item in field.value if isinstance(item, SplitNumber) and item.likely]
        if split:
            yield f"{field.key}: read as {len(field.value)} numbers; {split[0].advice}"
        for item in field.items(len(field.value), "values"):
            yield from typing_slips(item)
    elif not field.given and field.key not in _HARMLESS_BLANKS:
        yield f"{field.key} is blank, which counts as none at all; fill it in, or remove it"


def bench_slips(root: Field, scenario: Scenario) -> Iterator[str]:
    tracking = root["tracking_error"]
    if tracking.given and "position" not in tracking.value:
        yield "tracking_error.position is missing, so the walls get no margin; add it"
    yield from _unit_slips(scenario)
    yield from _dents("workspace", scenario.workspace)
    low, high = scenario.workspace.bounds()
    first_seen: dict[str, int] = {}
    for index, obstacle in enumerate(scenario.obstacles):
        name, (near, far) = f"obstacles[{index}]", obstacle.bounds()
        span = f"from {point_text(near)} to {point_text(far)}"
        if not _overlap(scenario.workspace, obstacle):
            yield f"{name}, {span}, is outside the workspace and has no effect; {_UNITS}"
        elif (far - near).max() > 100 * (high - low).max():
            yield f"{name}, {span}, is over 100 times as long as the workspace; {_UNITS}"
        if (first := first_seen.setdefault(str(obstacle.to_dict()), index)) != index:
            yield f"{name} is the same as obstacles[{first}]; move it, or remove it"
        yield from _dents(name, obstacle)


def problem_slips(problem: Problem) -> Iterator[str]:
    low, high = problem.state_box()
    for index, region in enumerate(problem.unsafe):
        if (problem.P & region).in_units(high - low, low).largest_ball()[1] < -1e-9:
            yield f"unsafe[{index}] is outside P and has no effect; {_UNITS}"


def _unit_slips(scenario: Scenario) -> Iterator[str]:
    low, high = scenario.workspace.bounds()
    size, dt, speed = (high - low).max(), scenario.dt, scenario.velocity_limit.max()
    if dt > 0.5:
        yield (
            f"dt: {dt:g} means a step every {dt:g} seconds; "
            f"for {dt:g} ms write {dt / 1000:g}, and for {dt:g} Hz {1 / dt:.3g}"
        )
    elif speed * dt > size:
        yield f"velocity_limit: {speed:g} crosses the whole workspace in one step; check its units"
    elif size > 1000 * speed:
        yield (
            f"the workspace is {size:.4g} across, which takes {size / speed:.0f} s at "
            "velocity_limit; check the units of both"
        )
    elif (acceleration := scenario.acceleration_limit.max()) * dt > 50 * speed:
        yield (
            f"acceleration_limit: {acceleration:g} reaches velocity_limit in under a fiftieth of "
            "a step; check its units"
        )


def _overlap(workspace: Shape, obstacle: Shape) -> bool:
    """Whether the two share more than their surfaces."""
    (low, high), (near, far) = workspace.bounds(), obstacle.bounds()
    if (near >= high).any() or (far <= low).any():
        return False
    if len(low) == 3:
        planes = np.vstack([ConvexHull(_points(s)).equations for s in (workspace, obstacle)])
        common = Polytope(planes[:, :-1], -planes[:, -1])
        return common.in_units(high - low, low).largest_ball()[1] > 1e-12
    room, solid = (shapely.Polygon(_points(shape)) for shape in (workspace, obstacle))
    return bool(room.intersects(solid) and not room.touches(solid))


def _points(shape: Shape) -> np.ndarray:
    if isinstance(shape, Circle):
        return shape.outline(256)
    return shape.vertices if shape.vertices.shape[1] == 3 else shape.outline()


def _dents(name: str, shape: Shape) -> Iterator[str]:
    """A polyhedron is its vertices' hull, so a vertex off the hull's edges is a lost dent."""
    if not isinstance(shape, Polyhedron) or isinstance(shape, Box):
        return
    hull = ConvexHull(shape.vertices)
    rounding = 1e-3 * np.ptp(shape.vertices, axis=0).max()
    for vertex in np.delete(shape.vertices, hull.vertices, axis=0):
        faces = hull.equations[hull.equations @ [*vertex, 1] > -rounding, :3]
        if not len(faces) or np.ptp(faces, axis=0).max() < 0.02:
            yield (
                f"{name}: a polyhedron is the convex hull of its vertices, which fills in any "
                f"dent at {point_text(vertex)}; build a concave shape from several obstacles"
            )
            return
