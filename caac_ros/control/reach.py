"""Whether an arm can work in a scenario at all."""

import numpy as np

from caac_ros.control.joint_streamer import JOINT_MARGIN, NEAR_SINGULAR
from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import JOINT_ORIGINS, Kinematics
from caac_ros.robot.models import ArmModel
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle

_SHOULDER = np.array(JOINT_ORIGINS[0][:3])
_SHOULDER_TO_WRIST = sum(float(np.linalg.norm(origin[:3])) for origin in JOINT_ORIGINS[1:])


def check_reach(scenario: Scenario, kinematics: Kinematics, height: float) -> None:
    """Refuse a scenario that is beyond the arm's reach, or allows it no tracking error."""
    shape = scenario.workspace
    corners = shape.outline() if isinstance(shape, Circle) else shape.vertices
    furthest = max(np.linalg.norm(in_space(corner, height) - _SHOULDER) for corner in corners)
    reach = _SHOULDER_TO_WRIST + np.linalg.norm(kinematics.tip)
    if furthest > reach:
        raise ScenarioError(
            f"{scenario.source}: workspace: extends {furthest:.3g} m from the arm's shoulder, "
            f"beyond its reach of {reach:.2f} m; give lengths in metres, not millimetres"
        )
    if not scenario.position_allowance.all():
        raise ScenarioError(
            f"{scenario.source}: tracking_error: missing; no arm follows a plan exactly, so add "
            "one, such as {position: 0.003, velocity: 0.01}"
        )


def start_joints(
    scenario: Scenario, model: ArmModel, kinematics: Kinematics, height: float
) -> Array:
    """The joints that hold the tool at the start, pointing down."""
    start = in_space(scenario.start, height)
    seed = np.array([np.arctan2(start[1], start[0]), 0.2, 0.0, -2.0, 0.0, 2.2, np.pi / 4])
    solved = kinematics.solve(start[None], kinematics.pose(seed)[1], seed)
    if solved is not None:
        (joints,), (dexterity,) = solved
        room = np.minimum(joints - model.lower, model.upper - joints).min()
        if room > JOINT_MARGIN and dexterity > NEAR_SINGULAR:
            return np.asarray(joints)
    raise ScenarioError(
        f"{scenario.source}: start: the arm cannot reach {start.round(3).tolist()} with the tool "
        "pointing down; move the scenario, or change working_height"
    )


def in_space(point: Array, height: float) -> Array:
    """A point with three coordinates; a planar one lies at `height`."""
    return np.append(point, height)[:3]
