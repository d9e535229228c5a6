"""From a scenario file to a `Scenario`, a `Problem` or an `ArmScenario`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.files import find_config, shipped_instead
from caac_ros.polytope import Array, Polytope, frozen
from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.scenario.distance import signed_distance
from caac_ros.scenario.field import Field
from caac_ros.scenario.problem import Problem
from caac_ros.scenario.scenario import Scenario, double_integrator, read_goals
from caac_ros.scenario.shapes import MAX_VERTICES, Circle, read_shape
from caac_ros.scenario.slips import bench_slips, problem_slips, typing_slips
from caac_ros.scenario.yaml_file import read_yaml

MAX_OBSTACLES = 200
MAX_TOTAL_VERTICES = 2000
MAX_STATES = 12


def load_scenario(name: str | Path) -> Scenario | Problem | ArmScenario:
    """Read a scenario file, given as a path or as a shipped name, and log its `warnings`."""
    path = find_config(name, "scenario")
    logged = shipped_instead(name, path)
    scenario = scenario_from_dict(read_yaml(path), str(path), logged)
    for warning in scenario.warnings[len(logged) :]:
        logging.getLogger(__name__).warning("%s", warning)
    return scenario


def load_geometric(name: str | Path) -> Scenario:
    """Read a scenario that describes a tool among obstacles."""
    return geometric(load_scenario(name))


def linear(scenario: Scenario | Problem | ArmScenario) -> Scenario | Problem:
    """Refuse a whole-arm scenario where safe sets are needed."""
    if isinstance(scenario, ArmScenario):
        raise ScenarioError(
            f"{scenario.source}: this scenario guards the whole arm, with ArmFilter, and has no "
            "sets to compute; this needs one with a workspace"
        )
    return scenario


def geometric(scenario: Scenario | Problem | ArmScenario) -> Scenario:
    """Refuse the other kinds where a tool point among obstacles is needed."""
    scenario = linear(scenario)
    if isinstance(scenario, Problem):
        raise ScenarioError(
            f"{scenario.source}: this is a general linear system, which has no tool to drive; "
            "it works with caac compute, verify, simulate, plot and bench"
        )
    return scenario


def scenario_from_dict(
    document: Any, source: str = "scenario", warnings: Sequence[str] = ()
) -> Scenario | Problem | ArmScenario:
    """Build a scenario from a file's parsed contents; `source` names it in messages."""
    root = Field(document, source)
    if isinstance(document, dict) and {"A", "B", "P", "U"} & set(document):
        problem = _read_problem(root)
        problem.warnings = (*warnings, *typing_slips(root), *problem_slips(problem))
        return problem
    if isinstance(document, dict) and "robot" in document:
        from caac_ros.scenario.arm.loader import read_arm  # Numba is slow to import.

        arm = read_arm(root)
        return replace(arm, warnings=(*warnings, *typing_slips(root), *arm.warnings))
    bench = _read_bench(root)
    return replace(bench, warnings=(*warnings, *typing_slips(root), *bench_slips(root, bench)))


def _read_bench(root: Field) -> Scenario:
    root.expect(
        ["dt", "robot_radius", "velocity_limit", "acceleration_limit", "workspace", "start"],
        ["name", "damping", "tracking_error", "disturbance", "Q_u", "obstacles", "goals"],
    )
    workspace = read_shape(root["workspace"])
    axes = len(workspace.bounds()[0])
    obstacles = [read_shape(f, axes) for f in root["obstacles"].items(MAX_OBSTACLES, "obstacles")]
    if sum(len(o.vertices) for o in obstacles if not isinstance(o, Circle)) > MAX_TOTAL_VERTICES:
        root["obstacles"].fail(f"more than the limit of {MAX_TOTAL_VERTICES} vertices in all")
    dt, damping = root["dt"].positive(), root["damping"].non_negative(0.0)
    if damping * dt >= 1:
        root["damping"].fail(f"must be below 1 / dt = {1 / dt:g}; dt is in seconds")
    radius = root["robot_radius"].non_negative()
    tracking = root["tracking_error"]
    if tracking.given:
        tracking.expect(optional=["position", "velocity"])
    acceleration_limit = root["acceleration_limit"].per_axis(axes)
    disturbance = _read_disturbance(root["disturbance"], axes)
    weight = _read_weight(root["Q_u"], axes)
    try:
        system = double_integrator(dt, damping, acceleration_limit, disturbance, weight)
    except ScenarioError as error:
        root.fail(str(error))
    scenario = Scenario(
        name=root["name"].text(Path(root.source).stem),
        dt=dt,
        damping=damping,
        robot_radius=radius,
        velocity_limit=root["velocity_limit"].per_axis(axes),
        acceleration_limit=acceleration_limit,
        tracking_position=tracking["position"].per_axis(axes, may_be_zero=True),
        tracking_velocity=tracking["velocity"].per_axis(axes, may_be_zero=True),
        disturbance=disturbance,
        workspace=workspace,
        obstacles=tuple(obstacles),
        start=root["start"].vector(axes),
        goals=read_goals(root["goals"], axes),
        system=system,
        source=root.source,
    )
    _check_bounds(root, scenario)
    _check_start(root["start"], scenario)
    return scenario


def _read_disturbance(field: Field, axes: int) -> tuple[Array, Array]:
    if not field.given:
        return frozen(np.zeros(2 * axes)), frozen(np.zeros(2 * axes))
    low, high = field.interval(2 * axes, may_be_flat=True)
    if (low > 0).any() or (high < 0).any():
        field.fail("must allow for no disturbance too; make min at most 0 and max at least 0")
    return low, high


def _read_weight(field: Field, inputs: int) -> Array | None:
    if not field.given:
        return None
    if isinstance(field.value, list) and field.value and isinstance(field.value[0], list):
        return field.matrix(inputs)
    return np.diag(field.per_axis(inputs))


def _check_bounds(root: Field, scenario: Scenario) -> None:
    """Refuse the bounds that plainly leave no safe set."""
    if (scenario.top_speed <= 0).any():
        root["tracking_error"]["velocity"].fail("leaves no speed; keep it below velocity_limit")
    low, high = scenario.disturbance
    push, kick = np.split(np.maximum(-low, high), 2)
    travel = scenario.top_speed * scenario.dt
    if (push >= travel).any():
        axis = int(np.argmax(push / travel))
        root["disturbance"].fail(
            f"{push[axis]:g} is added to the position at every step, but the robot moves at most "
            f"{travel[axis]:g} in a step of {scenario.dt:g} s, so no safe set exists; give an "
            "error that does not accumulate as tracking_error instead"
        )
    if (kick >= scenario.acceleration_limit * scenario.dt).any():
        root["disturbance"].fail(
            "changes the velocity by more in a step than acceleration_limit can undo, so no safe "
            "set exists; give an error that does not accumulate as tracking_error instead"
        )


def _check_start(field: Field, scenario: Scenario) -> None:
    start, radius = scenario.start[None], scenario.robot_radius
    if -signed_distance(scenario.workspace, start)[0] < radius - 1e-12:
        field.fail(f"the robot (radius {radius:g}) is not inside the workspace; move the start")
    for index, obstacle in enumerate(scenario.obstacles):
        if signed_distance(obstacle, start)[0] < radius - 1e-12:
            field.fail(f"the robot (radius {radius:g}) is inside obstacles[{index}]; move it clear")


def _read_problem(root: Field) -> Problem:
    root.expect(["A", "B", "P", "U"], ["name", "dt", "E", "W", "unsafe", "Q_u", "start"])
    B = root["B"].matrix(limit=MAX_STATES)
    arguments: dict[str, Any] = {
        "name": root["name"].text(Path(root.source).stem),
        "dt": root["dt"].positive(1.0),
        "A": root["A"].matrix(limit=MAX_STATES),
        "B": B,
        "E": root["E"].matrix(limit=MAX_STATES) if root["E"].given else None,
        "P": _read_polytope(root["P"]),
        "U": _read_polytope(root["U"]),
        "W": _read_polytope(root["W"]) if root["W"].given else None,
        "unsafe": [_read_polytope(f) for f in root["unsafe"].items(MAX_OBSTACLES, "polytopes")],
        "Q_u": _read_weight(root["Q_u"], B.shape[1]),
        "start": root["start"].vector() if root["start"].given else None,
    }
    try:
        problem = Problem(**arguments)
    except ScenarioError as error:
        root.fail(str(error))
    problem.source = root.source
    return problem


def _read_polytope(field: Field) -> Polytope:
    kind, body = field.choice(["box", "halfspaces"])
    if kind == "box":
        polytope = Polytope.box(*body.interval(None, may_be_flat=True))
    else:
        normals = body.expect(["normals", "offsets"])["normals"].matrix(limit=MAX_VERTICES)
        polytope = Polytope(normals, body["offsets"].vector(len(normals)))
    if polytope.dimension > MAX_STATES:
        body.fail(f"more than the limit of {MAX_STATES} coordinates")
    return polytope
