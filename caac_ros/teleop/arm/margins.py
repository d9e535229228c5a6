"""What a real arm needs beyond the scenario: room for the controller's smoothing, and for error."""

import copy
import math
from dataclasses import replace

import numpy as np

from caac_ros.polytope import Array
from caac_ros.robot.parts import offset
from caac_ros.scenario import ArmScenario
from caac_ros.teleop.steering import Settings

_LONGEST_INTERVAL, _SHORTEST_INTERVAL = 0.02, 0.005
_SMOOTHING_SHARE = 0.1  # of the clearance
_LIMIT_MARGIN, _LIMIT_SHARE = 0.01, 0.005  # rad or m, and of a joint's range


def levers(scenario: ArmScenario) -> Array:
    """For each joint, the farthest that any point of the arm moves for a unit of it, in metres."""
    robot, reach = scenario.robot, 0.0
    held = [part for o in scenario.obstacles if o.attached_to for part in scenario.parts_of(o)]
    found = np.ones(len(robot.joints))
    for k, joint in reversed(list(enumerate(robot.joints))):
        for part in (*scenario.parts, *held):
            if part.body == k + 1:
                size = np.linalg.norm(part.convex.vertices, axis=1).max() + part.convex.radius
                reach = max(reach, float(size))
        found[k] = max(reach, 1e-3) if joint.turns else 1.0
        travel = offset(joint) - np.linalg.norm(joint.origin[:3, 3])
        reach += float(np.linalg.norm(robot.terms[k, 0, :3, 3]) + travel)
    return found


def smoothing(scenario: ArmScenario) -> tuple[float, float]:
    """The time over which the controller averages a plan, and how far that can move any point.

    Over an interval `h`, a joint's mean is within `a h^2 / 24` of its value at the middle.
    """
    bend = float(scenario.acceleration_limit @ levers(scenario)) / 24
    fitting = math.sqrt(_SMOOTHING_SHARE * scenario.clearance / bend)
    longest = min(max(fitting, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)
    interval = scenario.dt / math.ceil(scenario.dt / longest - 1e-6)
    return interval, bend * interval**2


def with_margins(scenario: ArmScenario, settings: Settings) -> ArmScenario:
    """What the live filter keeps to, so that the smoothed command keeps to `scenario`."""
    robot, limits = copy.copy(scenario.robot), scenario.robot.limits
    margin = np.minimum(_LIMIT_MARGIN, _LIMIT_SHARE * (limits.upper - limits.lower))
    robot.limits = replace(limits, lower=limits.lower + margin, upper=limits.upper - margin)
    clearance = scenario.clearance + smoothing(scenario)[1]
    return replace(
        scenario,
        robot=robot,
        clearance=clearance,
        self_gaps={
            pair: clearance if gap == scenario.clearance else gap
            for pair, gap in scenario.self_gaps.items()
        },
        velocity_limit=scenario.velocity_limit * settings.speed_scale,
        acceleration_limit=scenario.acceleration_limit * (settings.acceleration_scale or 1.0),
    )
