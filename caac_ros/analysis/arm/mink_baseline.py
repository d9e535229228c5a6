"""mink's differential inverse kinematics with collision avoidance, on a scenario's own shapes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from caac_ros.errors import require
from caac_ros.filter.arm.arm_filter import ArmResult
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.sim.arm.operators import Command
from caac_ros.sim.arm.runs import scaled_to


@dataclass(frozen=True)
class Tuning:
    """The share of a gap or a joint's room that a step may use and the widest gap that counts."""

    share: float
    detection: float
    limits_acceleration: bool


IDEAL, LIMITED = Tuning(0.3, 0.05, False), Tuning(0.08, 0.15, True)


class MinkFilter:
    """MuJoCo takes the convex hull of each mesh."""

    def __init__(self, scenario: ArmScenario, tuning: Tuning) -> None:
        self._mink = mink = require("mink", "mink")
        self._scenario, self._tuning = scenario, tuning
        model, pairs = _model(scenario)
        self._configuration = mink.Configuration(model)
        turning = 1.0 if len(scenario.start) >= 6 else 0.1
        self._tool = mink.FrameTask("tool", "site", position_cost=1.0, orientation_cost=turning)
        self._posture = mink.PostureTask(model, cost=1.0)
        speeds = dict(zip(scenario.robot.joint_names, scenario.velocity_limit, strict=True))
        self._limits = [
            mink.ConfigurationLimit(model, tuning.share),
            mink.VelocityLimit(model, speeds),
            # mink divides this gain by dt, though its unknown is the step and not the velocity.
            mink.CollisionAvoidanceLimit(
                model, pairs, tuning.share * scenario.dt, scenario.clearance, tuning.detection
            ),
        ]

    def aim(self, state: Array, command: Command) -> None:
        """Set the target. This is not timed."""
        (q, dq), dt, mink = np.split(state, 2), self._scenario.dt, self._mink
        self._task = self._tool if command.is_twist else self._posture
        if command.is_twist:
            pose = self._scenario.robot.tool_pose(q)
            pose[:3, 3] += dt * command.values[:3]
            pose[:3, :3] = Rotation.from_rotvec(dt * command.values[3:]).as_matrix() @ pose[:3, :3]
            self._tool.set_target(mink.SE3.from_matrix(pose))
        else:
            self._posture.set_target(q + dt * (dq + dt * command.values))

    def solve(self, q: Array) -> Array | None:
        """The joints' velocities: mink's kinematics, then `solve_ik`."""
        self._configuration.update(q)
        try:
            return self._mink.solve_ik(  # type: ignore[no-any-return]
                self._configuration,
                [self._task],
                self._scenario.dt,
                "daqp",
                1e-3,
                False,
                self._limits,
            )
        except self._mink.NoSolutionFound:
            return None

    def step(self, state: Array, command: Command) -> ArmResult:
        self.aim(state, command)
        (q, dq), scenario = np.split(state, 2), self._scenario
        velocity = self.solve(q)
        wanted = 0 * dq if velocity is None else scaled_to(scenario.velocity_limit, velocity)
        asked = u = (wanted - dq) / scenario.dt
        if self._tuning.limits_acceleration:
            u = scaled_to(scenario.acceleration_limit, asked)
        return ArmResult(u, "recovering" if velocity is None else "passed", asked, "", np.nan)


def _model(scenario: ArmScenario) -> tuple[Any, list[tuple[list[int], list[int]]]]:
    """The MuJoCo model, and the groups of its shapes that the scenario keeps apart."""
    mujoco, robot = require("mujoco", "mink"), scenario.robot
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    bodies = [spec.worldbody]
    for k, joint in enumerate(robot.joints):
        inertia = {"mass": 1, "inertia": [1, 1, 1], "ipos": [0, 0, 0], "explicitinertial": True}
        bodies.append(bodies[-1].add_body(**_placed(robot.terms[k, 0]), **inertia))
        kind = mujoco.mjtJoint.mjJNT_HINGE if joint.turns else mujoco.mjtJoint.mjJNT_SLIDE
        span = np.clip([robot.limits.lower[k], robot.limits.upper[k]], -1e6, 1e6)
        bodies[-1].add_joint(name=joint.name, type=kind, axis=joint.axis, range=span)
    bodies[-1].add_site(name="tool", **_placed(robot.tool_on_body))
    owners: dict[str, list[str]] = {}
    for number, (owner, body, solid) in enumerate(_solids(scenario)):
        name, kind = f"shape{number}", solid.kind.replace("polyhedron", "mesh")
        if kind == "mesh":
            vertices = solid.own_mesh().vertices.ravel()
            spec.add_mesh(name=name, uservert=vertices)
        halves = solid.size * {"box": 0.5, "cylinder": np.array([1, 0.5])}.get(kind, 1.0)
        form = {"meshname": name} if kind == "mesh" else {"size": np.resize(halves, 3)}
        shape = getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}")
        bodies[body].add_geom(name=name, type=shape, **form, **_placed(solid.pose))
        owners.setdefault(owner, []).append(name)
    model, allowed = spec.compile(), scenario.touching(scenario.obstacles)
    ids = {owner: [model.geom(name).id for name in names] for owner, names in owners.items()}
    guarded = (pair for pair in itertools.combinations(ids, 2) if frozenset(pair) not in allowed)
    return model, [(ids[a], ids[b]) for a, b in guarded]


def _solids(scenario: ArmScenario) -> Iterator[tuple[str, int, Solid]]:
    """Owner, body and solid. A loose finger is one hull over its range, as the filter has it."""
    robot = scenario.robot
    fingers = robot.fingers()
    carried = [(n, n, link.collisions) for n, link in robot.description.links.items()]
    carried += [
        (o.name, o.attached_to or robot.description.root, o.solids) for o in scenario.obstacles
    ]
    for owner, link, solids in carried:
        if owner in fingers:
            swept = (part for part in scenario.parts if part.owner == owner)
            corners = [part.convex.vertices for part in swept]
            if corners and len(hull := np.vstack(corners)) > 3:
                yield owner, robot.body_of(link), Solid.polyhedron(hull)
                continue
        for solid in solids:
            yield owner, robot.body_of(link), solid.placed(robot.pose_on_body(link))


def _placed(pose: Array) -> dict[str, Array]:
    turn = Rotation.from_matrix(np.array(pose[:3, :3]))
    return {"pos": np.array(pose[:3, 3]), "quat": np.roll(turn.as_quat(), 1)}
