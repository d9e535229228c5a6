"""What can be wrong with a whole-arm scenario whose entries are each valid."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from caac_ros.robot.description import Pair
from caac_ros.robot.model import RobotModel
from caac_ros.robot.pairs import owner_gaps
from caac_ros.robot.parts import offset
from caac_ros.scenario.arm.obstacle import FINGERS, Obstacle
from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.scenario.field import Field, suggestion

_RESTING = 0.002  # A held object may be this deep in what it stands on.


def check_names(
    root: Field, robot: RobotModel, obstacles: Sequence[Obstacle], may_touch: Collection[Pair]
) -> None:
    links = robot.description.links
    names = Counter([*links, *(obstacle.name for obstacle in obstacles)])
    if max(names.values()) > 1:
        root.fail(f"'{names.most_common(1)[0][0]}' names two links or obstacles; rename one")
    for name in sorted({name for pair in may_touch for name in pair} - names.keys()):
        root["may_touch"].fail(f"'{name}' is no link or obstacle; {suggestion(name, names)}")
    for obstacle in obstacles:
        if problem := misnamed(obstacle, robot, names):
            root.fail(f"{obstacle.name}: {problem}")


def misnamed(obstacle: Obstacle, robot: RobotModel, names: Collection[str]) -> str:
    """What the obstacle refers to that is none of `names`, the links' and the obstacles'."""
    links = robot.description.links
    if obstacle.attached_to and (link := obstacle.attached_to) not in links:
        return f"attached_to: '{link}' is no link; {suggestion(link, links)}"
    for name in obstacle.may_touch:
        if name != FINGERS and name not in names and name not in links:
            valid = [FINGERS, *links, *names]
            return f"may_touch: '{name}' is no link or obstacle; {suggestion(name, valid)}"
    return ""


def check_start(field: Field, scenario: ArmScenario) -> None:
    obstacles = scenario.obstacles
    parts = [*scenario.parts, *(part for o in obstacles for part in scenario.parts_of(o))]
    held = {obstacle.name for obstacle in obstacles if obstacle.attached_to}
    order = [*scenario.robot.description.links, *(obstacle.name for obstacle in obstacles)]
    allowed = scenario.touching(obstacles)
    gaps = owner_gaps(scenario.robot, parts, scenario.start[None], allowed, 0.0)
    for pair, (gap,) in sorted(gaps.items(), key=lambda item: item[1][0]):
        if gap <= (-_RESTING if pair & held else 0):
            first, second = sorted(pair, key=order.index)
            field.fail(
                f"{first} is in collision with {second}; move the start or, if they are meant to "
                "touch, list the pair under may_touch"
            )


def out_of_reach(scenario: ArmScenario) -> list[str]:
    """Warnings of obstacles so far away that their numbers are likely in the wrong unit."""
    farthest = max(np.linalg.norm(part.convex.vertices, axis=1).max() for part in scenario.parts)
    reach = sum(map(offset, scenario.robot.description.path_to(scenario.robot.tool))) + farthest
    warnings = []
    for obstacle in scenario.obstacles:
        corners = np.vstack([part.vertices for part in obstacle.parts])
        away = np.linalg.norm(np.clip(0, corners.min(axis=0), corners.max(axis=0)))
        if away - max(part.radius for part in obstacle.parts) > 3 * reach and not obstacle.speed:
            warnings.append(
                f"{obstacle.name} is {away:.3g} m from the base, far outside "
                "the arm's reach; give metres, not millimetres"
            )
    return warnings


def touching_note(scenario: ArmScenario) -> str:
    """The pairs of links that were worked out to need no guard, for the user to check."""
    order = list(scenario.robot.description.links)
    pairs = (" + ".join(sorted(pair, key=order.index)) for pair in scenario.found_touching)
    listed = ", ".join(pairs)
    return listed and f"these links are neighbours or always overlap, and may touch: {listed}"
