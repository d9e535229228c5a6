"""Any arm in MuJoCo, under the same joint control law as the robot."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from caac_ros.errors import CaacError, require
from caac_ros.geometry.poses import inverse, pose_from
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.gains import joint_gains
from caac_ros.robot.gripper import Gripper
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.mujoco_world import STEP, Flaws, loose_joints, quaternion, world_xml
from caac_ros.sim.stage import Stage
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_LONGEST_CATCH_UP = 2.0
_STEPS_AT_ONCE = 10  # between two looks at the fingers
_TOUCHING, _LIFTED = 5e-4, 5e-3  # gaps, m


class MujocoArm:
    """Send trajectories to `follower`, and `advance` the clock.

    `contacts` counts the physics steps in which anything touched what it may not, and `touched`
    counts them for each pair of names. `torque_rate` is the steepest change that the PD law has
    asked of a joint, in N m/s; as on the robot, the joint gets no more than its limit.

    Fingers that close on an obstacle which they may touch stop there, and it becomes `held`: it
    moves with the hand, weighs nothing, and stays where it is when they open.
    """

    def __init__(
        self, stage: Stage, now: float, stiffness: float = 1.0, flaws: Flaws | None = None
    ) -> None:
        self._mujoco = require("mujoco", "mujoco")
        self._stage, self.robot, self._flaws = stage, stage.robot, flaws or Flaws()
        self._gains, self._gripper = joint_gains(self.robot, stiffness), Gripper(self.robot)
        self._loose, self._count = loose_joints(self.robot), len(stage.start)
        self._opening = self._wanted_opening = 1.0
        self.held, self._resting = "", set[Pair]()
        self.obstacles: dict[str, Obstacle] = {}
        self._build({obstacle.name: obstacle for obstacle in stage.obstacles})
        self._data.qpos[self._rows] = np.append(stage.start, self._finger_targets())
        self._mujoco.mj_forward(self._model, self._data)
        self._torque = np.zeros(self._count)
        self.follower = TrajectoryFollower(now, self.joints)
        self.time, self.contacts, self.touched, self.torque_rate = now, 0, Counter[Pair](), 0.0

    @property
    def joints(self) -> Array:
        """From the root to the tool."""
        return np.asarray(self._data.qpos[self._rows[: self._count]])

    @property
    def joint_velocities(self) -> Array:
        return np.asarray(self._data.qvel[self._rows[: self._count]])

    @property
    def other_joints(self) -> dict[str, float]:
        """The positions of the fingers' joints, and of those that are locked."""
        positions = self._data.qpos[self._rows[self._count :]].tolist()
        return self.robot.locked | {j.name: q for j, q in zip(self._loose, positions, strict=True)}

    @property
    def opening(self) -> float:
        """Between the fingers, in metres."""
        return self._opening * self._gripper.widest

    def tool_pose(self) -> tuple[Array, Array]:
        """The engine's own position and quaternion (w, x, y, z) of the tool's tip."""
        self._mujoco.mj_kinematics(self._model, self._data)
        turn = self._data.xquat[self._model.site_bodyid[0]]
        return np.array(self._data.site_xpos[0]), np.array(turn)

    def command_gripper(self, opening: float) -> None:
        """The gap between the fingers, in metres. They start wide open, and go no wider."""
        self._wanted_opening = self._gripper.opening_for(opening)

    def set_obstacle(self, obstacle: Obstacle) -> None:
        """Add it, or replace the one of its name. All but a move rebuilds the world."""
        if obstacle.attached_to and obstacle.attached_to not in self.robot.description.links:
            raise CaacError(f"{obstacle.name}: attached_to: '{obstacle.attached_to}' is no link")
        if _only_moved(self.obstacles.get(obstacle.name), obstacle):
            self.obstacles[obstacle.name], pose = obstacle, obstacle.solids[0].pose
            (index,) = self._model.body(f"obstacle {obstacle.name}").mocapid
            self._data.mocap_pos[index] = pose[:3, 3]
            self._data.mocap_quat[index] = quaternion(pose[:3, :3])
        else:
            self._rebuild(self.obstacles | {obstacle.name: obstacle})

    def remove_obstacle(self, name: str) -> None:
        if name not in self.obstacles:
            raise CaacError(f"there is no obstacle named '{name}'")
        self._rebuild({key: value for key, value in self.obstacles.items() if key != name})

    def advance(self, now: float) -> None:
        self.time = min(max(self.time, now - _LONGEST_CATCH_UP), now)
        times = self.time + STEP * np.arange(int((now - self.time) / STEP + 1e-6))
        positions, velocities, _ = self.follower.trajectory.sample(times)
        commands = self._gains.p * positions + self._gains.d * velocities
        for first in range(0, len(times), _STEPS_AT_ONCE):
            some = commands[first : first + _STEPS_AT_ONCE]
            self._work_fingers(STEP * len(some))
            for command in some:
                self._step(command)
        self.time += STEP * len(times)

    def _step(self, command: Array) -> None:
        data, gains = self._data, self._gains
        asked = command - gains.p * self.joints - gains.d * self.joint_velocities
        change, self._torque = asked - self._torque, asked
        self.torque_rate = max(self.torque_rate, rate := np.abs(change).max() / STEP)
        if rate > gains.torque_rate:
            excess = change - np.clip(change, -gains.torque_rate * STEP, gains.torque_rate * STEP)
            command, self._torque = command - excess, asked - excess
        data.ctrl[: self._count] = command
        self._mujoco.mj_step(self._model, data)
        if data.ncon:
            pairs = {Pair(self._owners[g] for g in geoms) for geoms in data.contact.geom.tolist()}
            self.touched.update(pairs := pairs - self._resting)
            self.contacts += bool(pairs)

    def _build(self, obstacles: dict[str, Obstacle]) -> None:
        xml = world_xml(self._stage, list(obstacles.values()), self._gains, self._flaws)
        try:
            model = self._mujoco.MjModel.from_xml_string(xml)
        except ValueError as error:
            raise CaacError(f"MuJoCo cannot build the world: {error}") from None
        self._model, self._data, self.obstacles = model, self._mujoco.MjData(model), obstacles
        self._rows = model.jnt_qposadr[model.actuator_trnid[:, 0]]
        self._owners = [model.body(body).name.partition(" ")[2] for body in model.geom_bodyid]
        self._finger_stiffness = -model.actuator_biasprm[self._count :, 1]
        self._data.ctrl[self._count :] = self._finger_stiffness * self._finger_targets()

    def _rebuild(self, obstacles: dict[str, Obstacle]) -> None:
        old = self._data
        self._build(obstacles)
        self._data.qpos[:], self._data.qvel[:] = old.qpos, old.qvel
        self._mujoco.mj_forward(self._model, self._data)
        if self.held and not (self.held in obstacles and obstacles[self.held].attached_to):
            self.held, self._resting = "", set()

    def _finger_targets(self) -> Array:
        positions = self.robot.locked | self._gripper.positions(self._opening)
        return np.array([self.robot.description.position_of(j, positions) for j in self._loose])

    def _work_fingers(self, duration: float) -> None:
        self._resting = {pair for pair in self._resting if self._gap(*map(_alone, pair)) < _LIFTED}
        way = self._wanted_opening - self._opening
        if self.held and way > 0:
            self._hand_over(self.held, "")
        elif way < 0 and not self.held:
            self._grasp()
        if way and not self.held:
            stride = self._gripper.speed * duration
            self._opening = float(
                np.clip(self._wanted_opening, self._opening - stride, self._opening + stride)
            )
            self._data.ctrl[self._count :] = self._finger_stiffness * self._finger_targets()

    def _grasp(self) -> None:
        fingers = self._gripper.fingers
        free = [name for name, obstacle in self.obstacles.items() if not obstacle.attached_to]
        for name in free:
            allowed = self._stage.allowed_for(self.obstacles[name])
            touching = [
                finger
                for finger in fingers
                if any(
                    link in allowed or Pair((link, name)) in self._stage.may_touch
                    for link in finger
                )
                and self._gap(finger, [name]) < _TOUCHING
            ]
            if len(touching) > 1:
                self._hand_over(name, self.robot.tool)
                # What it stands on does not count as a contact until it has been lifted off.
                beside = [other for other in free if other != name]
                self._resting = {
                    Pair((name, o)) for o in beside if self._gap([name], [o]) < _LIFTED
                }
                self.held = name
                return

    def _hand_over(self, name: str, link: str) -> None:
        """Attach an obstacle to `link`, or with none set it free, where it is now."""
        obstacle, self.held, self._resting = self.obstacles[name], "", set()
        shift = inverse(self._pose_of(link)) @ self._pose_of(obstacle.attached_to)
        solids = tuple(solid.placed(shift) for solid in obstacle.solids)
        self._rebuild(self.obstacles | {name: replace(obstacle, solids=solids, attached_to=link)})

    def _pose_of(self, link: str) -> Array:
        body = self._data.body(f"link {link}" if link else "world")
        return pose_from(body.xpos, body.xmat.reshape(3, 3))

    def _gap(self, some: list[str], others: list[str]) -> float:
        """By the engine, up to a little over `_LIFTED`."""
        geoms = ([g for g, o in enumerate(self._owners) if o in names] for names in (some, others))
        gaps = (
            self._mujoco.mj_geomDistance(self._model, self._data, a, b, 2 * _LIFTED, None)
            for a, b in itertools.product(*geoms)
        )
        return float(min(gaps, default=np.inf))


def _alone(name: str) -> list[str]:
    return [name]


def _only_moved(old: Obstacle | None, new: Obstacle) -> bool:
    """Whether both stand free, and are the same rigid thing."""
    if old is None or old.attached_to or new.attached_to or old.may_touch != new.may_touch:
        return False
    shift = new.solids[0].pose @ inverse(old.solids[0].pose)
    return len(old.solids) == len(new.solids) and all(
        (a.kind, a.file) == (b.kind, b.file)
        and a.inline is b.inline
        and np.array_equal(a.size, b.size)
        and np.allclose(shift @ a.pose, b.pose, rtol=0, atol=1e-9)
        for a, b in zip(old.solids, new.solids, strict=True)
    )
