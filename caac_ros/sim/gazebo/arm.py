"""Any arm in Gazebo Harmonic, under the same joint control law as the robot."""

import json
import tempfile
import uuid
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from caac_ros.errors import CaacError
from caac_ros.geometry.poses import from_rpy, inverse, moved, pose_from, to_rpy
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.gripper import Gripper
from caac_ros.scenario.arm.obstacle import Obstacle
from caac_ros.sim.changes import only_moved
from caac_ros.sim.gazebo.install import need_harmonic
from caac_ros.sim.gazebo.server import STEPPER, Server
from caac_ros.sim.gazebo.servos import servos
from caac_ros.sim.gazebo.tally import Tally
from caac_ros.sim.gazebo.world import STEP, Axis, World
from caac_ros.sim.stage import Stage
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_CONTACTS = "/caac/contacts"


class GazeboArm:
    """Send trajectories to `follower`, and `advance` the clock. `close` ends Gazebo.

    Gazebo takes no step that it is not asked for. While it is paused, `time` stands still; its
    reset puts the arm back at the start, and `time` to where it began.

    `contacts` counts the physics steps in which anything touched what it may not, and `touched`
    counts them for each pair of names. A contact is heard a few steps after it happened.
    """

    def __init__(
        self, stage: Stage, now: float, stiffness: float = 1.0, window: bool = False
    ) -> None:
        self._harmonic, self._stage, self.robot = need_harmonic(), stage, stage.robot
        self._stiffness, self._window, self._began = stiffness, window, now
        self._gripper, self._count = Gripper(self.robot), len(stage.start)
        self.opening = self._wanted_opening = 1.0
        self.obstacles = {obstacle.name: obstacle for obstacle in stage.obstacles}
        self.time, self._tally = now, Tally()
        self._partition = f"caac_{uuid.uuid4().hex[:8]}"
        self._server: Server | None = None
        self._poses: dict[str, list[float]] = {}  # of the models that have moved
        try:
            self._launch(stage.start, self._gripper.positions(1.0))
        except BaseException:
            self.close()
            raise
        self.follower = TrajectoryFollower(now, stage.start)

    @property
    def contacts(self) -> int:
        return self._tally.steps

    @property
    def touched(self) -> Counter[Pair]:
        return self._tally.pairs

    @property
    def partition(self) -> str:
        """The GZ_PARTITION in which Gazebo's own tools find this server."""
        return self._running.partition

    @property
    def unsensed(self) -> list[Pair]:
        """Pairs of links that pass through each other, in a robot too intricate for Gazebo."""
        return self._world.masks.unsensed

    @property
    def joints(self) -> Array:
        """From the root to the tool."""
        return self._positions[: self._count]

    @property
    def joint_velocities(self) -> Array:
        return self._velocities[: self._count]

    @property
    def other_joints(self) -> dict[str, float]:
        """The positions of the fingers' joints, and of those that are locked."""
        rows = [*zip(self._world.joints, self._positions.tolist(), strict=True)][self._count :]
        return self.robot.locked | {joint.name: position for joint, position in rows}

    def tool_pose(self) -> tuple[Array, Array]:
        """The engine's own position and quaternion (w, x, y, z) of the tool's tip."""
        pose = pose_from(self._tool[:3], from_rpy(*self._tool[3:]))
        return moved(pose, self._stage.tip), np.roll(
            Rotation.from_matrix(pose[:3, :3]).as_quat(), 1
        )

    def command_gripper(self, opening: float) -> None:
        """The gap between the fingers, in metres. They start wide open, and go no wider."""
        self._wanted_opening = self._gripper.opening_for(opening)

    def set_obstacle(self, obstacle: Obstacle) -> None:
        """Add it, or replace the one of its name.

        Moving one is quick, and a new shape takes a call to Gazebo. What the arm held from the
        start is a part of its model, and takes a restart. No simulated time passes meanwhile.
        """
        name, link, old = obstacle.name, obstacle.attached_to, self.obstacles.get(obstacle.name)
        if link and link not in self.robot.description.links:
            raise CaacError(f"{name}: attached_to: '{link}' is no link")
        if link and old and not old.attached_to:
            self._tally.take_up(old, (o for o in self.obstacles.values() if o is not old))
        self.obstacles[name] = obstacle
        if old and name not in self._world.models:
            self._relaunch()
        elif only_moved(old, obstacle):
            shift = obstacle.solids[0].pose @ inverse(self._spawned[name].solids[0].pose)
            self._poses[self._world.models[name]] = [*shift[:3, 3].tolist(), *to_rpy(shift[:3, :3])]
        else:
            self._remove_model(name)
            self._spawn(obstacle)

    def remove_obstacle(self, name: str) -> None:
        if self.obstacles.pop(name, None) is None:
            raise CaacError(f"there is no obstacle named '{name}'")
        if name in self._world.models:
            self._remove_model(name)
        else:
            self._relaunch()

    def advance(self, now: float) -> None:
        times = self.time + STEP * np.arange(max(int((now - self.time) / STEP + 1e-6), 0))
        # The engine's velocity is that of a whole step, so it stands for the step's middle.
        positions, velocities, _ = self.follower.trajectory.sample(
            np.append(times, times + STEP / 2)
        )
        fingers = self._finger_targets(len(times))
        positions = np.hstack([positions[: len(times)], fingers]) - self._world.zero
        velocities = np.hstack([velocities[len(times) :], np.zeros_like(fingers)])
        poses, self._poses = self._poses, {}
        targets = np.stack([positions, velocities], axis=1).tolist()
        answer = self._running.ask({"targets": targets, "poses": poses, "riders": self._riders})
        self._read(answer)
        self.time += STEP * answer["steps"]
        way, stride = self._wanted_opening - self.opening, self._gripper.speed * STEP
        self.opening += float(np.clip(way, -stride * answer["steps"], stride * answer["steps"]))
        if answer["reset"]:
            self.opening = self._wanted_opening = 1.0
            # Gazebo's contact sensors do not survive its reset, nor do obstacles set since.
            self._launch(self._stage.start, self._gripper.positions(1.0))
            self.time = self._began
            self.follower = TrajectoryFollower(self.time, self._stage.start)

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
            self._server = None

    @property
    def _running(self) -> Server:
        if self._server is None:
            raise CaacError("Gazebo has been closed")
        return self._server

    def _launch(
        self, joints: Array, others: dict[str, float], velocities: Array | None = None
    ) -> None:
        self.close()
        stage = replace(self._stage, start=joints, obstacles=tuple(self.obstacles.values()))
        self._world = world = World(Path(tempfile.mkdtemp(prefix="caac_world_")), stage, others)
        drives = servos(self.robot, world.joints, self._stiffness)
        path = world.write(STEPPER, [Axis(d.engine_damping(STEP)) for d in drives], _CONTACTS, 0)
        self._spawned, self._poses = dict(self.obstacles), {}
        self._riders: dict[str, str] = {}  # the link that carries each model
        self._tally.rewind()
        self._server = Server(self._harmonic, path, self._partition, self._window)
        setup = {
            "step": STEP,
            "folder": str(world.folder),
            "model": world.robot_name,
            "link": world.link_name(self.robot.tool),
            "joints": [world.joint_name(joint) for joint in world.joints],
            "servos": drives,
            "velocities": None if velocities is None else velocities.tolist(),
            "contacts": _CONTACTS,
        }
        self._read(self._server.ask(setup))

    def _relaunch(self) -> None:
        self._launch(self.joints, self.other_joints, self._velocities)

    def _spawn(self, obstacle: Obstacle) -> None:
        world, link = self._world, obstacle.attached_to
        text = (
            world.rider(obstacle, self._link_poses()[link], _CONTACTS)
            if link
            else world.model(obstacle)
        )
        self._spawned[obstacle.name], model = obstacle, world.models[obstacle.name]
        if link:
            self._riders[model] = world.link_name(link)
        path = world.folder / f"{model}.sdf"
        path.write_text(f'<sdf version="1.8">{text}</sdf>', encoding="utf-8")
        file = json.dumps(str(path), ensure_ascii=False)
        self._running.call("create", "EntityFactory", f"sdf_filename: {file}")

    def _remove_model(self, name: str) -> None:
        if model := self._world.models.pop(name, ""):
            self._riders.pop(model, None)
            self._running.call("remove", "Entity", f'name: "{model}", type: MODEL')

    def _finger_targets(self, steps: int) -> Array:
        loose, reach = self._world.joints[self._count :], self._gripper.speed * STEP * steps
        end = np.clip(self._wanted_opening, self.opening - reach, self.opening + reach)
        ends = [
            [self.robot.description.position_of(joint, positions) for joint in loose]
            for positions in (
                self.robot.locked | self._gripper.positions(at) for at in (self.opening, end)
            )
        ]
        return np.linspace(ends[0], ends[1], steps + 1)[1:]

    def _read(self, answer: dict[str, Any]) -> None:
        self._positions = self._world.zero + np.array(answer["positions"])
        self._velocities, self._tool = np.array(answer["velocities"]), answer["link"]
        if self._tally.resting:
            self._tally.lift(answer["time"], self.obstacles, self._link_poses())
        if answer["contacts"]:
            heard = {(at, Pair(map(self._world.owner, names))) for at, *names in answer["contacts"]}
            self._tally.count(heard, self._world.may_touch(self.obstacles.values()))

    def _link_poses(self) -> dict[str, Array]:
        return self.robot.link_poses(self.joints, self.other_joints)
