"""From a scenario file with a `robot` to an `ArmScenario`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array, frozen
from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.robot.packages import resolve
from caac_ros.robot.pairs import self_gaps
from caac_ros.robot.parts import link_parts
from caac_ros.scenario.arm.checks import check_names, check_start, out_of_reach
from caac_ros.scenario.arm.moveit.planning_scene import PlanningScene
from caac_ros.scenario.arm.moveit.scene_file import read_scene_file
from caac_ros.scenario.arm.obstacle import Obstacle, read_names, read_obstacle
from caac_ros.scenario.arm.robot_entry import read_robot
from caac_ros.scenario.arm.scenario import MAX_OBSTACLE_PARTS, MAX_OBSTACLES, ArmScenario
from caac_ros.scenario.field import Field
from caac_ros.scenario.scenario import read_goals

MAX_SCENE_TRIANGLES = 2_000_000
_LONGEST_STEP = 0.5
_WIDEST_CLEARANCE = 0.5
_BEYOND_A_LIMIT = 0.01  # A start that was rounded, or read from the robot, may lie this far out.
_SURELY_DEGREES = {"velocity": 4 * np.pi, "acceleration": 100.0}


def read_arm(root: Field) -> ArmScenario:
    root.expect(
        ["dt", "robot", "clearance", "velocity_limit", "acceleration_limit", "start"],
        ["name", "scene", "obstacles", "may_touch", "goals"],
    )
    folder, dt, clearance = Path(root.source).parent, root["dt"].positive(), root["clearance"]
    if dt > _LONGEST_STEP:
        root["dt"].fail(f"{dt:g} s is too long a step; give seconds, such as 0.02")
    if clearance.positive() >= _WIDEST_CLEARANCE:
        clearance.fail("is wider than an arm can keep; give metres, not millimetres")
    entries = root["obstacles"].items(MAX_OBSTACLES, "obstacles")
    robot, may_touch, robot_entry = read_robot(root["robot"], folder)
    warnings: list[str] = []
    velocity_limit = _read_limit(root, "velocity", robot, warnings)
    acceleration_limit = _read_limit(root, "acceleration", robot, warnings)
    start = _read_start(root["start"], robot)
    obstacles = [read_obstacle(entry, entry.key, folder) for entry in entries]
    kept = clearance.positive()
    if root["scene"].given:
        scene = _read_scene(root["scene"], robot, start, folder)
        obstacles += scene.obstacles
        may_touch |= scene.may_touch
        warnings += [f"scene: {warning}" for warning in scene.warnings]
        if scene.padding >= _WIDEST_CLEARANCE:
            root["scene"].fail("its link_padding is wider than an arm can keep; give metres")
        if scene.padding > kept:
            kept = scene.padding
            warnings.append(f"clearance: raised to {kept:g}, which the scene's padding asks for")
    for entry in root["may_touch"].items(100 * MAX_OBSTACLES, "pairs"):
        if len(pair := Pair(read_names(entry))) != 2:
            entry.fail("expected two names, each of a link or an obstacle")
        may_touch.add(pair)
    check_names(root, robot, obstacles, may_touch)
    _check_size(root, obstacles)
    try:
        parts = link_parts(robot)
    except ScenarioError as error:
        root["robot"].fail(str(error))
    gaps, found = self_gaps(robot, parts, may_touch, kept)
    scenario = ArmScenario(
        name=root["name"].text(Path(root.source).stem),
        dt=dt,
        robot=robot,
        clearance=kept,
        velocity_limit=velocity_limit,
        acceleration_limit=acceleration_limit,
        obstacles=tuple(obstacles),
        start=start,
        goals=read_goals(root["goals"], 3),
        may_touch=frozenset(may_touch),
        found_touching=tuple(found),
        self_gaps=gaps,
        parts=tuple(parts),
        robot_entry=robot_entry,
        source=root.source,
    )
    check_start(root["start"], scenario)
    return replace(scenario, warnings=(*warnings, *out_of_reach(scenario)))


def _read_scene(field: Field, robot: RobotModel, start: Array, folder: Path) -> PlanningScene:
    try:
        path = resolve(field.text(""), folder)
    except ScenarioError as error:
        field.fail(str(error))
    return PlanningScene(robot, start, path.parent).after(read_scene_file(path))


def _read_limit(root: Field, kind: str, robot: RobotModel, warnings: list[str]) -> Array:
    """Never above the robot's own."""
    field, own = root[f"{kind}_limit"], getattr(robot.limits, kind)
    asked = field.per_axis(len(robot.joints))
    if (asked > np.maximum(own, _SURELY_DEGREES[kind])).any():
        field.fail(f"{asked.max():g} is far above the robot's own limit; give radians, not degrees")
    if lowered := [name for name, over in zip(robot.joint_names, asked > own, strict=True) if over]:
        warnings.append(f"{field.key}: the robot's own, lower limit holds for {', '.join(lowered)}")
    return frozen(np.minimum(asked, own))


def _read_start(field: Field, robot: RobotModel) -> Array:
    if len(start := field.vector()) != len(robot.joints):
        field.fail(
            f"expected a number for each of {', '.join(robot.joint_names)}, not {len(start)}"
        )
    limits = robot.limits
    for joint, at, low, high in zip(robot.joints, start, limits.lower, limits.upper, strict=True):
        if joint.turns and abs(at) > 2 * np.pi + _BEYOND_A_LIMIT and not low <= at <= high < 100:
            field.fail(f"{joint.name} is at {at:g}; give radians, not degrees")
        if not low - _BEYOND_A_LIMIT <= at <= high + _BEYOND_A_LIMIT:
            unit = "radians" if joint.turns else "metres"
            field.fail(f"{joint.name} is at {at:g}, outside its {low:g} to {high:g} {unit}")
    return start


def _check_size(root: Field, obstacles: list[Obstacle]) -> None:
    if len(obstacles) > MAX_OBSTACLES:
        root.fail(f"{len(obstacles)} obstacles are more than the limit of {MAX_OBSTACLES}")
    triangles = parts = 0
    for solid in (solid for obstacle in obstacles for solid in obstacle.solids):
        triangles += len(solid.own_mesh().faces) if solid.kind == "mesh" else 0
        if triangles > MAX_SCENE_TRIANGLES:
            root.fail(
                f"the obstacles have more than the limit of {MAX_SCENE_TRIANGLES:,} triangles"
            )
    for obstacle in obstacles:
        if (parts := parts + len(obstacle.parts)) > MAX_OBSTACLE_PARTS:
            root.fail(
                f"the obstacles have more than the limit of {MAX_OBSTACLE_PARTS} convex parts"
            )
