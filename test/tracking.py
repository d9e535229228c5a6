"""How closely the MuJoCo arm follows hostile input, on a simulated clock: `make tracking`."""

import argparse
import sys
from dataclasses import dataclass, replace

import numpy as np
from helpers import pad, shipped_sets
from rig import HEIGHT, PEG, Rig

from caac_ros import load_scenario
from caac_ros.control.feed_forward import FeedForward
from caac_ros.control.trajectory import JointTrajectory
from caac_ros.filter.plan import Timeline
from caac_ros.robot.gains import joint_gains
from caac_ros.scenario.arm.scenario import ArmScenario
from caac_ros.sim.mujoco_arm import MujocoArm
from caac_ros.sim.mujoco_world import Flaws
from caac_ros.sim.operators import HostileOperator
from caac_ros.sim.stage import arm_stage, tool_stage

FLAWS = {
    "exact": Flaws(),
    "heavy": Flaws(0.5, 0.1, 1.2),
    "light": Flaws(0.5, 0.1, 0.8),
    "mixed": Flaws(0.5, 0.1, (1.2, 0.8, 1.2, 0.8, 1.2, 0.8, 1.2)),
}
TRANSIT = 0.002


@dataclass
class Outcome:
    """The errors, in m and m/s, have a row for each sample."""

    errors: np.ndarray
    velocity_errors: np.ndarray
    arm: MujocoArm
    stops: int = 0


class MujocoRig(Rig):
    """The controller hears only the joints' positions, and the pilot only the tool's."""

    def __init__(self, sets, flaws, feed=True):
        self.feed_forward = FeedForward(PEG.robot, joint_gains(PEG.robot)) if feed else None
        self.arm = MujocoArm(tool_stage(sets.scenario, PEG, HEIGHT), 1000.0, flaws=flaws)
        self.plans = Timeline()
        super().__init__("joints", sets, noise=0.0)

    def restart_driver(self):
        self.driver = self.arm.follower

    def _move_robot(self):
        self.arm.advance(self.now)
        self.joints, self.position = self.arm.joints, self.arm.tool_pose()[0]

    def _run_filter(self, poses, joys, ticks):
        if (plan := super()._run_filter(poses, joys, ticks)) is not None:
            self.plans.add(plan)
        return plan


def drive_tool(name, flaws, seconds, feed=True, seed=0):
    """Through the pilot and the controller. After a stop the operator presses the deadman again."""
    sets = shipped_sets(name)
    rig, axes = MujocoRig(sets, flaws, feed), sets.scenario.dimension
    operator, errors, stops = HostileOperator(sets, np.random.default_rng(seed)), [], 0
    rig.let_go(1.0), rig.press(seconds=sets.scenario.dt)
    for sample in range(round(seconds * 100)):
        if sample % round(sets.scenario.dt * 100) == 0:
            plan = rig.plans.newest
            wish = operator(np.append(plan.positions[1, :axes], plan.velocities[1, :axes]))
            rig.joy = pad(wish / sets.scenario.acceleration_limit)
        rig.step()
        if rig.tick.status == "stopped":
            stops += 1
            rig.let_go(0.5), rig.press(seconds=sets.scenario.dt)
        position, velocity = rig.plans.sample(rig.now)
        jacobian = PEG.robot.jacobian(PEG.robot.body_frames(rig.joints), rig.position)
        moving = jacobian[:3] @ rig.arm.joint_velocities
        errors.append(
            [np.linalg.norm(rig.position - position), np.abs(moving - velocity)[:axes].max()]
        )
    return Outcome(*np.transpose(errors), rig.arm, stops)


def reversals(start, speed, acceleration, dt, rng, room=0.3):
    """Each step, the control points of that step and its stop. Every joint slams to and fro."""
    position, velocity, left, points = start, 0 * start, 0, [start] * 4
    while True:
        if not left:
            left, push = rng.integers(1, rng.choice([5, 40])), rng.choice([-1, 1], len(start))
        left -= 1
        overrun = position - start + velocity * np.abs(velocity) / (2 * acceleration)
        push = np.where(np.abs(overrun) > room, -np.sign(overrun), push)
        velocity = np.clip(velocity + push * acceleration * dt, -speed, speed)
        points = [*points[-4:], position := position + velocity * dt]
        steps = max(1, int(np.ceil((np.abs(velocity) / (acceleration * dt)).max() - 1e-9)))
        stop = position + np.cumsum(np.linspace(velocity, 0, steps + 1)[1:], axis=0) * dt
        yield np.vstack([points, stop, stop[-1], stop[-1]])


def spline(now, dt, points):
    """The cubic B-spline of these control points, from the knot just passed."""
    bend, velocities = np.diff(points, 2, axis=0), (points[2:] - points[:-2]) / (2 * dt)
    times = now + dt * (np.arange(len(bend)) - 0.5)
    return JointTrajectory(times, points[1:-1] + bend / 6, velocities, bend / dt**2)


def drive_joints(scenario, flaws, seconds, feed=True, seed=0):
    """In free space, at the scenario's limits. The error is that of the worst point of any link."""
    robot, dt = scenario.robot, scenario.dt
    arm = MujocoArm(replace(arm_stage(scenario), obstacles=()), 0.0, flaws=flaws)
    feed_forward, errors = FeedForward(robot, joint_gains(robot)), []
    hulls = [
        np.vstack([np.zeros(3), *(p.convex.vertices for p in scenario.parts if p.body == body)])
        for body in range(1, len(robot.joints) + 1)
    ]
    limits = (scenario.velocity_limit, scenario.acceleration_limit)
    stream = reversals(scenario.start, *limits, dt, np.random.default_rng(seed))
    for step, points in zip(range(round(seconds / dt)), stream, strict=False):
        now, wanted = step * dt, spline(step * dt, dt, points)
        feed_forward.observe(arm.time, arm.joints)
        sent = feed_forward.lead(now, wanted) if feed else wanted
        arm.advance(now + TRANSIT)
        assert arm.follower.replace(arm.time, sent) == ""
        arm.advance(now + dt)
        position, velocity, _ = wanted.sample(np.array([arm.time]))
        off = (robot.body_frames(arm.joints) - robot.body_frames(position[0]))[:, :3]
        gaps = [
            np.linalg.norm(h @ o[:, :3].T + o[:, 3], axis=1).max()
            for h, o in zip(hulls, off, strict=True)
        ]
        errors.append([max(gaps), np.abs(arm.joint_velocities - velocity).max()])
    return Outcome(*np.transpose(errors), arm)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["panda_maze", "clutter"])
    parser.add_argument("--arms", nargs="+", choices=FLAWS, default=["exact", "heavy"])
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--no-feed-forward", dest="feed", action="store_false")
    parser.add_argument("--acceleration", type=float, help="replaces a whole-arm scenario's limit")
    options = parser.parse_args()
    for name in options.scenarios:
        drive, subject, unit = drive_tool, name, "m/s"
        if isinstance(scenario := load_scenario(name), ArmScenario):
            limit = np.ones_like(scenario.start) * (
                options.acceleration or scenario.acceleration_limit
            )
            drive, subject, unit = (
                drive_joints,
                replace(scenario, acceleration_limit=limit),
                "rad/s",
            )
        for kind, seed in ((kind, seed) for kind in options.arms for seed in options.seeds):
            run = drive(subject, FLAWS[kind], 60 * options.minutes, options.feed, seed)
            usual, worst = np.percentile(run.errors, [99, 100]) * 1e3
            print(
                f"{name}, {kind} arm, seed {seed}: error p99 {usual:.2f} mm, worst {worst:.2f} mm; "
                f"velocity error {run.velocity_errors.max():.4f} {unit}; {run.stops} stops; "
                f"torque rate {run.arm.torque_rate:.0f} N m/s; {run.arm.contacts} contacts",
                *(" and ".join(sorted(pair)) for pair in run.arm.touched),
                flush=True,
            )


if __name__ == "__main__":
    sys.exit(main())
