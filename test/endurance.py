"""The long runs behind the figures in docs/benchmarks.md: `make endurance ARGS=...`."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from helpers import shipped_sets
from libfranka_graph import LibfrankaGraph
from live_graph import LiveGraph

from caac_ros.graph.drivers import gazebo_node
from caac_ros.run_log import load_run
from caac_ros.scenario.distance import signed_distance
from caac_ros.sim.operators import OPERATORS


def resident_megabytes(graph):
    pages = {
        n: Path(f"/proc/{p.pid}/statm").read_text().split()[1] for n, p in graph.processes.items()
    }
    return {name: round(int(count) * 4096 / 1e6, 1) for name, count in pages.items()}


def one_run(options, seed, log):
    sets = shipped_sets(options.scenario)
    scenario, physics = sets.scenario, options.backend in ("mujoco", "gazebo")
    fr3 = options.backend == "libfranka"
    arguments = dict(argument.split(":=") for argument in options.arguments)
    arguments |= {"backend": options.backend, "scenario": options.scenario, "log": str(log)}
    with (LibfrankaGraph if fr3 else LiveGraph)() as graph:
        bridged = options.backend == "gazebo" and gazebo_node() == "gazebo_adapter"
        (graph.start_gazebo if bridged else graph.start)(**arguments)
        graph.wait_ready()
        graph.operate(OPERATORS[options.operator](sets, np.random.default_rng(seed)), scenario)
        began = time.monotonic()
        if options.operator == "goal":
            goal, axes = scenario.goals[-1], scenario.dimension
            graph.wait(lambda: goal.reached(graph.position[:axes], 0, scenario.robot_radius), 600)
            print(f"reached the goal in {time.monotonic() - began:.1f} s")
        else:
            ticks, first = graph.seen["ticks"], graph.seen["ticks"][-1][0]
            for part in range(1, 7):
                ends = first + options.minutes * 10 * part
                graph.wait(
                    lambda t=ends: time.sleep(0.5) or ticks[-1][0] > t, options.minutes * 200
                )
                print(f"minute {options.minutes * part / 6:.1f}, MB: {resident_megabytes(graph)}")
            print(f"wall time: {time.monotonic() - began:.0f} s")
        contacts = graph.contacts() if physics else 0
        reflexes = graph.robot.see("reflexes") if fr3 else []
    trail = np.array(graph.seen["trail"])[:, : scenario.dimension]
    distances = [signed_distance(obstacle, trail) for obstacle in scenario.obstacles]
    clearance = (
        np.min([-signed_distance(scenario.workspace, trail), *distances]) - scenario.robot_radius
    )
    run = load_run(log)
    errors = np.linalg.norm(run.tracking[:, 1:], axis=1) * 1e3
    periods = np.diff(np.array(graph.seen["ticks"])[:, 0]) * 1e3
    stopped = run.statuses == "stopped"
    stops = (stopped[1:] & ~stopped[:-1]).sum() - 1  # wait_ready lets go of the deadman once.
    if physics:
        print(f"physics steps in contact: {contacts}")
    if fr3:
        print(f"reflexes: {reflexes}")
    print(f"least clearance of the measured pose: {clearance * 1e3:.2f} mm; stops: {stops}")
    print(f"tracking error, mm, p99 and worst: {np.nanpercentile(errors, [99, 100]).round(2)}")
    print(f"time on the nodes' clock: {periods.sum() / 1e3:.0f} s")
    percentiles = np.percentile(periods, [50, 99, 99.9, 100]).round(1)
    print(f"tick period, ms, p50, p99, p99.9, worst: {percentiles}")
    return contacts == 0 and clearance > 0 and not reflexes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--backend", choices=["sim", "mujoco", "gazebo", "libfranka"], default="sim"
    )
    parser.add_argument("--scenario", default="panda_maze")
    parser.add_argument("--operator", choices=list(OPERATORS), default="hostile")
    parser.add_argument("--minutes", type=float, default=30, help="on the nodes' clock")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("arguments", nargs="*", help="more launch arguments, as name:=value")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        safe = [one_run(options, seed, Path(folder, f"{seed}.csv")) for seed in range(options.runs)]
    return int(not all(safe))


if __name__ == "__main__":
    sys.exit(main())
