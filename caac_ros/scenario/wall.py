"""A tool-point scenario's obstacle, with the name by which it changes while the nodes run."""

from dataclasses import dataclass
from typing import Any

from caac_ros.scenario.field import Field
from caac_ros.scenario.scenario import Scenario
from caac_ros.scenario.shapes import Shape, read_shape


@dataclass(frozen=True)
class Wall:
    name: str
    shape: Shape

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, **self.shape.to_dict()}


def walls_of(scenario: Scenario) -> list[Wall]:
    return [Wall(f"obstacles[{index}]", shape) for index, shape in enumerate(scenario.obstacles)]


def read_wall(field: Field, name: str, dimension: int) -> Wall:
    """From what `Wall.to_dict` gives."""
    entries = {key: value for key, value in field.value.items() if key != "name"}
    return Wall(name, read_shape(Field(entries, field.source, field.key), dimension))
