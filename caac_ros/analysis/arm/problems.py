"""One robot in many scenes: a folder of MoveIt's, or random blocks."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario, scenario_from_dict
from caac_ros.scenario.arm.moveit import values
from caac_ros.scenario.field import Field
from caac_ros.scenario.yaml_file import read_yaml

_BLOCKS_PER_CUBIC_METRE, _BLOCK_EDGES, _FREE_ROUND_THE_ARM = 8.0, (0.04, 0.12), 0.2


@dataclass(frozen=True)
class Trial:
    """`goal` holds the joints that a motion plan request asks for."""

    scenario: ArmScenario
    goal: Array | None = None


def refurnished(scenario: ArmScenario, **changes: Any) -> ArmScenario:
    """The same robot and limits, without its obstacles and goals, and with these entries."""
    document, links = scenario.to_dict(), scenario.robot.description.links
    own = [pair for pair in document["may_touch"] if set(pair) <= links.keys()]
    document |= {"obstacles": [], "goals": [], "may_touch": own, **changes}
    loaded = scenario_from_dict(document, scenario.source)
    assert isinstance(loaded, ArmScenario)
    return loaded


def trials_in(folder: Path, scenario: ArmScenario) -> list[Trial]:
    """One for each scene below `folder`. `request1.yaml` gives `scene1.yaml` its start and goal."""
    files = [path for path in folder.rglob("*") if path.suffix in (".yaml", ".yml", ".scene")]
    trials, joints = [], scenario.robot.joint_names
    for path in sorted(path for path in files if not path.name.startswith(("request", "path"))):
        start = dict(zip(joints, scenario.start.tolist(), strict=True))
        goal: dict[str, float] = {}
        if (request := path.with_name(f"request{path.stem.removeprefix('scene')}.yaml")).is_file():
            given, goal = _read_request(Field(read_yaml(request), str(request)))
            start |= given
        name = str(path.relative_to(folder).with_suffix(""))
        try:
            entries = {"scene": str(path.resolve()), "start": [start[joint] for joint in joints]}
            trial = Trial(refurnished(scenario, name=name, **entries))
        except ScenarioError as error:
            raise ScenarioError(f"with {path}: {error}") from None
        if goal.keys() >= set(joints):
            trial = replace(trial, goal=np.array([goal[joint] for joint in joints]))
        trials.append(trial)
    if not trials:
        raise ScenarioError(f"{folder}: there is no .yaml or .scene file in or below this folder")
    return trials


def _read_request(request: Field) -> tuple[dict[str, float], dict[str, float]]:
    state = values.part(request, "start_state", "joint_state")
    positions = (
        entry.number() for entry in values.entries(values.part(state, "position"), "numbers")
    )
    goal = {
        values.part(joint, "joint_name").text(""): joint["position"].number()
        for constraints in values.entries(request["goal_constraints"], "goals")[:1]
        for joint in values.entries(values.part(constraints, "joint_constraints"), "joints")
    }
    return dict(zip(values.names(state["name"]), positions, strict=False)), goal


def random_blocks(scenario: ArmScenario, count: int, seed: int) -> list[dict[str, Any]]:
    """The `count` that are nearest to the arm, of one field of turned boxes of even density."""
    rng, half = np.random.default_rng(seed), 4.0
    centres = rng.uniform(-half, half, (round(_BLOCKS_PER_CUBIC_METRE * (2 * half) ** 3), 3))
    robot = scenario.robot
    joints = robot.body_frames(scenario.start)[:, :3, 3]
    bones = np.vstack([np.zeros(3), joints, robot.tool_pose(scenario.start)[:3, 3]])
    arm = np.linspace(bones[:-1], bones[1:], 10).reshape(-1, 3)
    centres = centres[
        np.linalg.norm(centres[:, None] - arm, axis=2).min(axis=1) > _FREE_ROUND_THE_ARM
    ]
    nearest = centres[np.argsort(np.linalg.norm(centres - arm.mean(axis=0), axis=1))[:count]]
    return [
        {
            "box": {
                "center": centre,
                "size": rng.uniform(*_BLOCK_EDGES, 3).tolist(),
                "rpy": rng.uniform(-3, 3, 3).tolist(),
            }
        }
        for centre in nearest.tolist()
    ]
