"""What a physics engine needs of either kind of scenario: an arm, its start, and things to hit."""

from dataclasses import dataclass

import numpy as np

from caac_ros.control.reach import start_joints
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.model import RobotModel
from caac_ros.scenario import Scenario
from caac_ros.scenario.arm.obstacle import FINGERS, Obstacle
from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.sim.bench_solids import block_solids, tool_solid, wall_solids


@dataclass(frozen=True, eq=False)
class Stage:
    """`tip` is the point whose position is reported, in the frame of the robot's tool."""

    robot: RobotModel
    start: Array
    obstacles: tuple[Obstacle, ...]
    may_touch: frozenset[Pair]
    tip: Array

    def allowed_for(self, obstacle: Obstacle) -> list[str]:
        """The links and obstacles that it may touch, by its own entry."""
        fingers = self.robot.fingers() if FINGERS in obstacle.may_touch else []
        return [*obstacle.may_touch, *fingers]


def arm_stage(scenario: ArmScenario) -> Stage:
    pairs = frozenset(scenario.touching(()))
    return Stage(scenario.robot, scenario.start, scenario.obstacles, pairs, np.zeros(3))


def tool_stage(scenario: Scenario, kinematics: Kinematics, height: float) -> Stage:
    """A Panda that holds the scenario's tool. As in the scenario, the walls bind the tool alone."""
    robot = kinematics.robot
    links, tip = tuple(robot.description.links), kinematics.tip - robot.tool_on_body[:3, 3]
    obstacles = (
        Obstacle("tool", (tool_solid(scenario, tip),), may_touch=links, attached_to=robot.tool),
        Obstacle("walls", tuple(wall_solids(scenario, height)), may_touch=links),
        Obstacle("obstacles", tuple(block_solids(scenario, height)), may_touch=links),
    )
    neighbours = frozenset(Pair((joint.parent, joint.child)) for joint in robot.joints)
    start = start_joints(scenario, robot.limits, kinematics, height)
    return Stage(robot, start, tuple(o for o in obstacles if o.solids), neighbours, tip)
