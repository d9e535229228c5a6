"""Gentler motion for an arm that cannot keep up with its plan."""

import numpy as np

from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario

_SLOW_FROM, _SLOWEST_AT, _SLOWEST = 0.5, 0.85, 0.15  # strains, and a share of the limits
_RECOVERY_TIME = 15.0  # s of motion, from the slowest to full pace
_DAMPING = 0.02


class Pace:
    """`share` scales the velocity and the acceleration that a wish may ask for.

    It falls at once with the strain and comes back slowly, since an error shows only some steps
    after its cause. `slowed` says whether it held the last wish back.
    """

    def __init__(self, scenario: ArmScenario) -> None:
        self._scenario, self.share, self.slowed = scenario, 1.0, False

    def review(self, strain: float, moving: bool) -> None:
        """Call at every step."""
        allowed = float(np.interp(strain, [_SLOW_FROM, _SLOWEST_AT], [1, _SLOWEST]))
        self.share = min(allowed, self.share + moving * self._scenario.dt / _RECOVERY_TIME)

    def acceleration(self, velocity: Array, wanted: Array) -> Array:
        """The joints' straight way from `velocity` to the `wanted` one."""
        scenario = self._scenario
        too_fast = np.abs(wanted / scenario.velocity_limit).max() / self.share * (1 + 1e-9)
        change = (wanted / max(too_fast, 1.0) - velocity) / scenario.dt
        too_hard = np.abs(change / scenario.acceleration_limit).max() / self.share * (1 + 1e-9)
        self.slowed = self.share < 1 and bool(max(too_fast, too_hard) > 1)
        return np.asarray(change / max(too_hard, 1.0))

    def twist(self, q: Array, velocity: Array, wanted: Array) -> Array:
        """The tool's twist for the next step, on the way to the `wanted` one."""
        self.slowed = False
        if self.share == 1:
            return wanted
        robot = self._scenario.robot
        frames = robot.body_frames(q)
        jacobian = robot.jacobian(frames, (frames[-1] @ robot.tool_on_body)[:3, 3])
        gram = jacobian @ jacobian.T + _DAMPING**2 * np.eye(6)
        change = self.acceleration(velocity, jacobian.T @ np.linalg.solve(gram, wanted))
        return jacobian @ (velocity + change * self._scenario.dt) if self.slowed else wanted
