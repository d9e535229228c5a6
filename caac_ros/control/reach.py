"""Whether an arm can work in a scenario at all."""

import numpy as np

from caac_ros.control.joint_streamer import JOINT_MARGIN, NEAR_SINGULAR
from caac_ros.errors import ScenarioError
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import JointLimits
from caac_ros.scenario import Scenario
from caac_ros.scenario.shapes import Circle


def check_reach(scenario: Scenario, kinematics: Kinematics, height: float) -> None:
    """Refuse a scenario that is beyond the arm's reach, or allows it no tracking error."""
    shape = scenario.workspace
    corners = shape.outline() if isinstance(shape, Circle) else shape.vertices
    shoulder, *limbs = kinematics.robot.terms[:, 0, :3, 3]
    furthest = max(np.linalg.norm(in_space(corner, height) - shoulder) for corner in corners)
    reach = np.linalg.norm([*limbs, kinematics.tip], axis=1).sum()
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
    scenario: Scenario, model: JointLimits, kinematics: Kinematics, height: float
) -> Array:
    """The joints that hold the tool at the start, pointing down."""
    start = in_space(scenario.start, height)
    joints = pointing_down(kinematics, start)
    if joints is not None and np.min([joints - model.lower, model.upper - joints]) > JOINT_MARGIN:
        return joints
    raise ScenarioError(
        f"{scenario.source}: start: the arm cannot reach {start.round(3).tolist()} with the tool "
        "pointing down; move the scenario, or change working_height"
    )


def pointing_down(kinematics: Kinematics, point: Array) -> Array | None:
    """The joints that hold the tool at `point`, unless that is near a singularity or beyond."""
    solved = kinematics.pointing_down(point)
    return solved[0][0] if solved is not None and solved[1][0] > NEAR_SINGULAR else None


def in_space(point: Array, height: float) -> Array:
    """A point with three coordinates; a planar one lies at `height`."""
    return np.append(point, height)[:3]
