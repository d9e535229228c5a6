"""A Panda in MuJoCo, under the same joint control law as the robot."""

import numpy as np
import yaml

from caac_ros.control.reach import start_joints
from caac_ros.errors import require
from caac_ros.files import config_directory
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot import panda_body as body
from caac_ros.robot.kinematics import JOINT_ORIGINS, Kinematics
from caac_ros.robot.models import PANDA
from caac_ros.scenario import Scenario
from caac_ros.sim.bench_solids import PEG_DEPTH, bench_solids, words
from caac_ros.sim.trajectory_follower import TrajectoryFollower

_STEP = 0.001
_LONGEST_CATCH_UP = 2.0


class MujocoArm:
    """`contacts` counts the physics steps in which the engine found the tool touching anything."""

    def __init__(
        self,
        scenario: Scenario,
        kinematics: Kinematics,
        height: float,
        stiffness: float,
        now: float,
    ) -> None:
        self._mujoco = mujoco = require("mujoco", "mujoco")
        self._stiffness, self._damping = _gains(stiffness)
        self._model = mujoco.MjModel.from_xml_string(self._world(scenario, kinematics, height))
        self._data = mujoco.MjData(self._model)
        self._data.qpos[:] = start_joints(scenario, PANDA, kinematics, height)
        mujoco.mj_forward(self._model, self._data)
        self.follower = TrajectoryFollower(now, self.joints)
        self.time, self.contacts = now, 0

    @property
    def joints(self) -> Array:
        return np.array(self._data.qpos)

    @property
    def joint_velocities(self) -> Array:
        return np.array(self._data.qvel)

    def tool_pose(self) -> tuple[Array, Array]:
        """The engine's own position and quaternion (w, x, y, z) of the tool's tip."""
        self._mujoco.mj_kinematics(self._model, self._data)
        return np.array(self._data.site_xpos[0]), np.array(self._data.xquat[-1])

    def advance(self, now: float) -> None:
        self.time = min(max(self.time, now - _LONGEST_CATCH_UP), now)
        times = self.time + _STEP * np.arange(int((now - self.time) / _STEP))
        positions, velocities, _ = self.follower.trajectory.sample(times)
        # The actuators subtract the measured half of the PD law, and add gravity.
        for command in self._stiffness * positions + self._damping * velocities:
            self._data.ctrl[:] = command
            self._mujoco.mj_step(self._model, self._data)
            self.contacts += self._data.ncon > 0
        self.time += _STEP * len(times)

    def _world(self, scenario: Scenario, kinematics: Kinematics, height: float) -> str:
        solids = bench_solids(scenario, height)
        meshes = [
            f'<mesh name="solid{i}" vertex="{words(solid.mesh().vertices)}"/>'
            for i, solid in enumerate(solids)
            if solid.kind == "polyhedron"
        ]
        actuators = [
            f'<general joint="joint{i}" biastype="affine" biasprm="0 {-p} {-d}"/>'
            for i, (p, d) in enumerate(zip(self._stiffness, self._damping, strict=True))
        ]
        return f"""<mujoco>
          <!-- One published inertia breaks the triangle inequality, by a little. -->
          <compiler angle="radian" balanceinertia="true"/>
          <option timestep="{_STEP}" gravity="0 0 {-body.GRAVITY}" integrator="implicitfast"/>
          <asset>{"".join(meshes)}</asset>
          <worldbody>
            {"".join(_geom(i, solid) for i, solid in enumerate(solids))}
            {"".join(map(_link, range(7)))}{_tool(scenario, kinematics.tip)}{"</body>" * 7}
          </worldbody>
          <actuator>{"".join(actuators)}</actuator>
        </mujoco>"""


def _gains(stiffness: float) -> tuple[Array, Array]:
    """The gains that the robot's trajectory controller is given, `stiffness` times as stiff."""
    document = yaml.safe_load((config_directory() / "ros" / "controller_panda.yaml").read_text())
    gains = document["/**"]["caac_arm_controller"]["ros__parameters"]["gains"].values()
    p, d = np.array([(gain["p"], gain["d"]) for gain in gains]).T
    return p * stiffness, d * np.sqrt(stiffness)


def _link(index: int) -> str:
    *position, quarter_turns = JOINT_ORIGINS[index]
    torque = body.TORQUE_LIMITS[index]
    return f"""<body pos="{words(position)}" euler="{quarter_turns * np.pi / 2} 0 0" gravcomp="1">
      <inertial pos="{words(body.CENTRES[index])}" mass="{body.MASSES[index]}"
        fullinertia="{words(body.INERTIAS[index])}"/>
      <joint name="joint{index}" axis="0 0 1" range="{PANDA.lower[index]} {PANDA.upper[index]}"
        armature="{body.MOTOR_INERTIAS[index]}" damping="{body.JOINT_DAMPING}"
        frictionloss="{body.JOINT_FRICTION}" actuatorfrcrange="{-torque} {torque}"
        actuatorgravcomp="true"/>"""


def _tool(scenario: Scenario, tip: Array) -> str:
    """A peg for a planar scenario, and a ball for one in three dimensions."""
    shape = f'type="sphere" pos="{words(tip)}"'
    if scenario.dimension == 2:
        shape = f'type="cylinder" fromto="{words(tip - [0, 0, 2 * PEG_DEPTH])} {words(tip)}"'
    return f'<geom {shape} size="{max(scenario.robot_radius, 1e-5)}"/><site pos="{words(tip)}"/>'


def _geom(index: int, solid: Solid) -> str:
    if solid.kind == "polyhedron":
        return f'<geom type="mesh" mesh="solid{index}"/>'
    half = solid.size / 2 if solid.kind == "box" else solid.size / [1, 2]
    return f'<geom type="{solid.kind}" pos="{words(solid.pose[:3, 3])}" size="{words(half)}"/>'
