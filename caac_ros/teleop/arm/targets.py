"""From each kind of wish to the velocity that it asks of the tool, or of the joints."""

import numpy as np
from scipy.spatial.transform import Rotation

from caac_ros.filter.plan import Plan
from caac_ros.geometry.poses import from_quaternion, pose_from
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.field import suggestion
from caac_ros.teleop.steering import Settings
from caac_ros.teleop.wishes import Command, Joints, Pose, Stick, Twist, no_longer_than

PRECISION = 0.2  # of the usual speeds
_THERE = 1e-5  # m or rad from a target
_PAST_A_LIMIT = 0.05  # rad or m; a target further out would only slow the other joints
# A target has jumped if it is this far from the last, and is caught up with within half of that.
_JUMP_METRES, _JUMP_RADIANS = 0.1, 0.3


class Targets:
    """A first target, or one that has jumped, is approached at `tool_speed` and `turn_speed`.

    Once the arm has caught up, only the scenario's limits hold. `closing` is always the time in
    which to close a gap, in seconds.
    """

    def __init__(self, scenario: ArmScenario, settings: Settings) -> None:
        self._scenario, self._robot, self._settings = scenario, scenario.robot, settings
        self._root_names = {"", self._robot.description.root, settings.base_frame}
        self._speeds = np.array([settings.tool_speed, settings.turn_speed])
        turns = self._robot.turns
        self._joint_speeds = np.where(turns, settings.turn_speed, settings.tool_speed)
        self._joint_jumps = np.where(turns, _JUMP_RADIANS, _JUMP_METRES)
        self.forget()

    def forget(self) -> None:
        """The next target is a first one."""
        self._pose: Array | None = None
        self._joints: Array | None = None
        self._named, self._approaching = np.ones(len(self._robot.joints), dtype=bool), True

    def check(self, command: Command) -> str:
        description = self._robot.description
        if isinstance(command, Joints):
            for name in command.positions:
                if name not in description.joints:
                    advice = suggestion(name, self._robot.joint_names)
                    return f"names the unknown joint '{name}'; {advice}"
            return ""
        if (frame := command.frame.lstrip("/")) not in self._root_names:
            if frame not in description.links:
                return f"is in the unknown frame '{frame}'; use {description.root}"
            if isinstance(command, Pose) and self._robot.body_of(frame):
                return f"is in '{frame}', which moves with the arm; use {description.root}"
        if isinstance(command, Pose) and np.linalg.norm(command.values[3:]) < 1e-3:
            return "has no orientation: its quaternion is zero"
        return ""

    def twist(self, wish: Stick | Twist | Pose, q: Array, closing: float) -> Array:
        """The tool's `[v, w]`, along the axes of the root."""
        if isinstance(wish, Pose):
            return self._toward_pose(wish, q, closing)
        self.forget()
        if isinstance(wish, Twist):
            halves, frame = wish.values.reshape(2, 3), wish.frame
        else:
            halves = np.array([no_longer_than(half, 1.0) for half in wish.values.reshape(2, 3)])
            halves *= self._speeds[:, None] * self._settings.speed_scale
            halves *= PRECISION if wish.precision else 1.0
            frame = self._robot.tool if wish.tool_frame else ""
        return np.asarray((halves @ self._frame_pose(frame, q)[:3, :3].T).ravel())

    def velocity(self, wish: Stick | Joints, stop: Plan, closing: float) -> Array:
        """The joints', on a straight line to the target. Joints that are not named hold still."""
        names, limits, q = self._robot.joint_names, self._robot.limits, stop.positions[0]
        if isinstance(wish, Stick):
            self.forget()
            target, share = self._scenario.start, PRECISION if wish.precision else 0.5
            fastest = self._scenario.velocity_limit * share
        else:
            named = np.array([name in wish.positions for name in names])
            resting = stop.positions[-1]
            held = resting if self._joints is None else np.where(self._named, resting, self._joints)
            target = np.array([wish.positions.get(n, h) for n, h in zip(names, held, strict=True)])
            target = np.clip(target, limits.lower - _PAST_A_LIMIT, limits.upper + _PAST_A_LIMIT)
            jump = np.inf if self._joints is None else np.abs(target - self._joints)
            self._note((jump / self._joint_jumps).max(), np.abs(target - q) / self._joint_jumps)
            self._pose, self._joints, self._named = None, target, named
            fastest = self._scenario.velocity_limit
            if self._approaching:
                fastest = np.minimum(fastest, self._joint_speeds)
        velocity = (target - q) / closing * (np.abs(target - q).max() > _THERE)
        return np.asarray(velocity / max(1.0, np.abs(velocity / fastest).max()))

    def _toward_pose(self, wish: Pose, q: Array, closing: float) -> Array:
        given = pose_from(wish.values[:3], from_quaternion(*wish.values[3:].tolist()))
        target = self._frame_pose(wish.frame, q) @ given
        gaps, jumps = _gaps(self._robot.tool_pose(q), target), (_JUMP_METRES, _JUMP_RADIANS)
        sizes = np.linalg.norm(gaps, axis=1)
        jump = np.inf if self._pose is None else np.linalg.norm(_gaps(self._pose, target), axis=1)
        self._note(np.max(np.divide(jump, jumps)), sizes / jumps)
        self._pose, self._joints = target, None
        if self._approaching:
            closing = max(closing, *(sizes / self._speeds))
        return np.asarray((gaps / closing).ravel() * (sizes.max() > _THERE))

    def _note(self, jump: float, gaps: Array) -> None:
        """Both are in units of a jump."""
        self._approaching = bool((self._approaching or jump > 1) and gaps.max() > 0.5)

    def _frame_pose(self, frame: str, q: Array) -> Array:
        if (link := frame.lstrip("/")) in self._root_names:
            return np.eye(4)
        body, on_body = self._robot.body_of(link), self._robot.pose_on_body(link)
        return np.asarray(self._robot.body_frames(q)[body - 1] @ on_body if body else on_body)


def _gaps(pose: Array, target: Array) -> Array:
    """The shift and the turn from one to the other, as two rows."""
    turn = Rotation.from_matrix(target[:3, :3] @ pose[:3, :3].T).as_rotvec()
    return np.array([target[:3, 3] - pose[:3, 3], turn])
