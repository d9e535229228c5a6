"""How the obstacles changed in the course of a run."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from caac_ros.scenario.arm.obstacle import Obstacle, read_obstacle
from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.scenario.field import Field
from caac_ros.scenario.scenario import Scenario
from caac_ros.scenario.wall import Wall, read_wall, walls_of

# From this step on, the `Obstacle` or the `Wall` of this name is as given, or is gone if None.
Change = tuple[int, str, Any]


def first_world(scenario: Scenario | ArmScenario) -> dict[str, Any]:
    things = scenario.obstacles if isinstance(scenario, ArmScenario) else walls_of(scenario)
    return {thing.name: thing for thing in things}


def read_thing(
    scenario: Scenario | ArmScenario, entry: dict[str, Any], source: str
) -> Obstacle | Wall:
    """From what its `to_dict` gave."""
    field = Field(entry, source, name := str(entry["name"]))
    if isinstance(scenario, ArmScenario):
        return read_obstacle(field, name, Path())
    return read_wall(field, name, scenario.dimension)


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each name whose thing is another one now, with that or None."""
    yield from ((name, None) for name in old if name not in new)
    yield from ((name, thing) for name, thing in new.items() if old.get(name) != thing)


def world_during(
    scenario: Scenario | ArmScenario, changes: Iterable[Change], steps: range
) -> tuple[list[Any], list[Any]]:
    """The things that are there in the last of these steps, and those that went during them."""
    world, gone = first_world(scenario), []
    for step, name, thing in changes:
        if step < steps.stop:
            if step > steps.start and world.get(name) is not None:
                gone.append(world[name])
            world[name] = thing
    return [thing for thing in world.values() if thing is not None], gone


def worlds(
    scenario: Scenario | ArmScenario, changes: Iterable[Change], steps: int
) -> Iterator[tuple[range, list[Any]]]:
    """Each stretch of steps in which nothing changed, with the things that were there."""
    world, first = first_world(scenario), 0
    for step, name, thing in [*changes, (steps, "", None)]:
        if stretch := range(first, min(step, steps)):
            yield stretch, [there for there in world.values() if there is not None]
        world[name], first = thing, step
