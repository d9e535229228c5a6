"""The whole arm under hostile input, for docs/benchmarks.md: `make hostile-arm`."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from arm_pipeline import Pipeline, scripted
from helpers import variant

from caac_ros.control.arm_streamer import ArmStreamer
from caac_ros.control.feed_forward import FeedForward
from caac_ros.filter.arm_plan import arm_plan
from caac_ros.graph import topics
from caac_ros.robot.gains import joint_gains
from caac_ros.run_log import load_run
from caac_ros.sim.arm.operators import HostileOperator
from caac_ros.sim.arm.runs import judge_arm_run, unfiltered
from caac_ros.sim.mujoco_arm import MujocoArm
from caac_ros.sim.mujoco_world import Flaws
from caac_ros.sim.stage import arm_stage
from caac_ros.teleop.arm.recorder import LATE
from caac_ros.verify.arm.judge import ArmJudge

FLAWS = {"friction": 0.5, "unknown_load": 0.1, "inertia_scale": 1.2}


def mujoco(scenario, flawed=False):
    return MujocoArm(arm_stage(scenario), 1000.0, flaws=Flaws(*FLAWS.values()) if flawed else None)


def without_filter(scenario, arm, seconds, seed):
    """The same operator, limits, smoothing and feed-forward, with nothing to say no."""
    operator, step = HostileOperator(scenario, np.random.default_rng(seed)), unfiltered(scenario)
    streamer, lead = ArmStreamer(scenario), FeedForward(scenario.robot, joint_gains(scenario.robot))
    state, dt = scenario.start_state, scenario.dt
    for now in arm.time + dt * np.arange(round(seconds / dt)):
        arm.advance(now)
        plan = arm_plan(scenario, now + 2 * dt, state, step(state, operator(state)).u)
        state = np.append(plan.positions[1], plan.velocities[1])
        if trajectory := streamer.follow(now, plan, arm.joints):
            arm.follower.replace(now, lead.lead(now, trajectory))


def in_one_process(scenario, options):
    arm = mujoco(scenario, options.flawed)
    if options.no_filter:
        without_filter(scenario, arm, 60 * options.minutes, options.seed)
        return arm.contacts, 0
    pipeline = Pipeline(scenario, arm, joint_gains(scenario.robot))
    source, states, paces, stops = scripted(scenario, "hostile", options.seed), [], [], 0
    for _ in range(round(60 * options.minutes / scenario.dt)):
        pipeline.run(scenario.dt, source)
        states.append(pipeline.state), paces.append(pipeline.steering.pace.share)
        if pipeline.tick.faulted:  # Its user would pause the stream, and start it again.
            print(f"stopped: {pipeline.tick.reason}")
            pipeline.run(2.0)
            stops += 1
    print_errors(pipeline.errors)
    print(f"pace, mean and least: {np.mean(paces):.2f}, {min(paces):.2f}")
    q, judge = np.array(states)[:, : len(scenario.start)], ArmJudge(scenario)
    lines = np.hstack([q, np.diff(q, axis=0, append=q[-1:]) / scenario.dt])
    print(f"least gap of the measured arm: {judge.review(lines, 0 * q).nearest}")
    moves = np.diff(judge.tool_positions(q), axis=0)
    print(f"the tool covered {np.linalg.norm(moves, axis=1).sum():.0f} m")
    return arm.contacts, stops


def through_the_nodes(scenario, options, folder):
    import yaml
    from arm_graph import ArmGraph, twist
    from arm_runs import nearest, operator_stream
    from gazebo_graph import join_lock_step
    from libfranka_graph import LibfrankaArmGraph

    file, log, backend = folder / "scenario.yaml", folder / "run.csv", options.backend
    file.write_text(yaml.safe_dump(scenario.to_dict()))
    names, fr3 = scenario.robot.joint_names, backend == "libfranka"
    states = topics.joint_states("", names)
    with (LibfrankaArmGraph if fr3 else ArmGraph)(states) as graph:
        if backend == "gazebo":
            join_lock_step(graph, graph._send_stream)
        flaws = FLAWS if options.flawed else {}
        graph.start(scenario=str(file), backend=backend, log=str(log), **flaws)
        (graph.wait_unarmed if fr3 else graph.wait_idle)(300)
        graph.drive(twist(), lambda: graph.plan and graph.values["status"] != "stopped")
        end = graph.plan.start + 60 * options.minutes
        stops = graph.drive(
            operator_stream(graph, scenario, "hostile", options.seed),
            lambda: time.sleep(0.2) or graph.plan.start > end,
            timeout=1800 * options.minutes,
        )
        print(f"a whole tick, p99: {1e3 * float(graph.values['tick_p99']):.2f} ms")
        if fr3:  # franka-sim has no contacts, so the judge looks at its joints.
            graph.stream = None
            graph.wait(graph.robot.at_rest)
            reflexes, postures = graph.robot.see("reflexes"), graph.robot.do("postures")
        else:
            contacts = graph.contacts()
    if fr3:
        closest = nearest(scenario, postures)
        contacts = int(closest.gap <= 0)
        print(f"least gap of the measured arm: {closest}; reflexes: {reflexes}")
    run = load_run(log)
    print_errors(np.linalg.norm(run.tracking[:, 1:], axis=1))
    late = int((run.limits == LATE).sum())
    print(
        f"{len(run.times)} steps in {np.ptp(run.times):.1f} s, of which {late} had no plan in time"
    )
    verdict = judge_arm_run(run, ArmJudge(scenario))
    print(f"the log: least gap {verdict.review.nearest}; {verdict.limits_broken} limits broken")
    return contacts, stops


def print_errors(errors):
    figures = (1e3 * np.nanpercentile(errors, [99, 100])).round(1)
    print(f"tracking error of the worst point, mm, p99 and worst: {figures}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["panda_shelf", "panda_bin"])
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clearance", type=float, help="in place of the scenario's, m")
    parser.add_argument("--flawed", action="store_true", help=f"an arm with {FLAWS}")
    backends = ["mujoco", "gazebo", "libfranka"]
    parser.add_argument("--backend", choices=backends, default="mujoco", help="for --live")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--live", action="store_true", help="through the nodes, in real time")
    how.add_argument("--no-filter", action="store_true")
    options, failed = parser.parse_args(), False
    if options.backend != "mujoco" and (options.flawed or not options.live):
        parser.error("--backend: only MuJoCo has flaws, and runs without --live")
    changes = {"clearance": options.clearance} if options.clearance else {}
    changes |= {"robot": "fr3"} if options.backend == "libfranka" else {}
    for name in options.scenarios:
        print(name, flush=True)
        scenario = variant(name, **changes)
        with tempfile.TemporaryDirectory() as folder:
            if options.live:
                contacts, stops = through_the_nodes(scenario, options, Path(folder))
            else:
                contacts, stops = in_one_process(scenario, options)
        print(f"physics steps in contact: {contacts}; stops: {stops}", flush=True)
        failed |= bool(contacts or stops)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
