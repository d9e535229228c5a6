"""How much of a scenario's acceleration an arm can follow whose torques cannot jump."""

import numpy as np

from caac_ros.control.feed_forward import RATE_SHARE
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.gains import Gains
from caac_ros.scenario import ArmScenario

_POSES = 64
_LAG = 0.25  # fitted to the worst error of a Panda in MuJoCo, under hostile input
_CLEARANCE_SHARE = 0.6


def followable_share(scenario: ArmScenario, gains: Gains) -> float:
    """The share of `acceleration_limit` at which the tracking error stays well inside `clearance`.

    A plan may reverse its acceleration `a` in one step, but the torque takes a time `T` to follow.
    The arm then falls behind by about `reach a T^2`. Since `T` grows with `a`, that is cubic in it.
    """
    robot, limit = scenario.robot, scenario.acceleration_limit
    low, high = np.clip([robot.limits.lower, robot.limits.upper], -np.pi, np.pi)
    poses = np.random.default_rng(0).uniform(low, high, (_POSES, len(low)))
    torques = np.abs(Dynamics(robot).mass_matrix(poses)) @ limit
    reversal = 2 * torques.max(axis=0) / (RATE_SHARE * gains.torque_rate)
    reach = np.linalg.norm(robot.terms[1:, 0, :3, 3], axis=1).sum()
    error = _LAG * reach * float((limit * reversal**2).max())
    allowed = _CLEARANCE_SHARE * scenario.clearance
    return 1.0 if error <= allowed else round(float(np.cbrt(allowed / error)), 2)
