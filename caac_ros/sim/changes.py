"""What a physics engine must do about an obstacle that is set anew."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from caac_ros.geometry.poses import inverse
from caac_ros.geometry.solid import Solid
from caac_ros.scenario import Scenario
from caac_ros.scenario.arm.obstacle import Obstacle, same_shape
from caac_ros.scenario.changes import first_world
from caac_ros.scenario.wall import Wall
from caac_ros.sim.bench_solids import block_solids, shape_solids
from caac_ros.sim.stage import Stage


class Scene(Protocol):
    """What follows the filter's obstacles, or its walls."""

    def set_obstacle(self, obstacle: Any, /) -> None: ...
    def remove_obstacle(self, name: str) -> None: ...


def only_moved(old: Obstacle | None, new: Obstacle) -> bool:
    """Whether both stand free, and are the same rigid thing."""
    if old is None or old.attached_to or new.attached_to or old.may_touch != new.may_touch:
        return False
    shift = new.solids[0].pose @ inverse(old.solids[0].pose)
    return len(old.solids) == len(new.solids) and all(
        same_shape(a, b) and np.allclose(shift @ a.pose, b.pose, rtol=0, atol=1e-9)
        for a, b in zip(old.solids, new.solids, strict=True)
    )


class WalledEngine:
    """Passes a tool point's walls on to an `engine` that was built from its `stage`.

    There the scenario's walls are one obstacle. A wall that changes leaves it, so that moving it
    again builds nothing anew.
    """

    def __init__(self, engine: Scene, stage: Stage, scenario: Scenario, height: float) -> None:
        self._engine, self._scenario, self._height = engine, scenario, height
        exempt = {obstacle.name: obstacle.may_touch for obstacle in stage.obstacles}
        self._may_touch = exempt.get("obstacles", exempt["walls"])
        self._unchanged = first_world(scenario)

    def set_obstacle(self, wall: Wall) -> None:
        self._take_out(wall.name)
        self._put(f"wall {wall.name}", shape_solids(wall.shape, self._height))

    def remove_obstacle(self, name: str) -> None:
        if not self._take_out(name):
            self._engine.remove_obstacle(f"wall {name}")

    def _take_out(self, name: str) -> bool:
        if self._unchanged.pop(name, None) is None:
            return False
        shapes = tuple(wall.shape for wall in self._unchanged.values())
        if solids := block_solids(replace(self._scenario, obstacles=shapes), self._height):
            self._put("obstacles", solids)
        else:
            self._engine.remove_obstacle("obstacles")
        return True

    def _put(self, name: str, solids: list[Solid]) -> None:
        self._engine.set_obstacle(Obstacle(name, tuple(solids), may_touch=self._may_touch))
