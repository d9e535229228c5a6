"""`caac bench --live`: the real nodes on a simulator, in a namespace of their own, on loopback."""

import argparse
import importlib.util
import os
import subprocess
import tempfile
from dataclasses import replace

from caac_ros.analysis.live import report
from caac_ros.cli.listening import need_rclpy
from caac_ros.cli.run import keep_on_loopback
from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.graph.description import describe
from caac_ros.graph.supervisor import start, stop
from caac_ros.scenario import ArmScenario, Scenario

_SLOW_STATE = "caac_bench/state"
_MEASURED = ("safety_filter", "cartesian_velocity_controller")


def bench_live(name: str, scenario: Scenario | ArmScenario, options: argparse.Namespace) -> None:
    """`name` is how the user gave `scenario`."""
    arguments = {"scenario": name, "backend": options.backend, "joy": False, "browser": False}
    arguments["cockpit"] = importlib.util.find_spec("aiohttp") is not None
    arguments["namespace"] = f"caac_bench_{os.getpid()}"
    if options.lead_time is not None:
        arguments["lead_time"] = options.lead_time
    if whole_arm := isinstance(scenario, ArmScenario):
        state = topics.joint_states("", scenario.robot.joint_names)
    elif options.state_source == "joint_states":
        if options.backend == "sim":
            raise CaacError(
                "--state-source: the built-in point has no joints; use --backend mujoco"
            )
        state, arguments["state_source"] = topics.JOINT_STATES, options.state_source
    else:
        state = topics.CURRENT_POSE
    keep_on_loopback(os.environ)
    graph = describe(arguments)
    need_rclpy()
    from caac_ros.nodes.bench_probe import BenchProbe
    from caac_ros.nodes.listener import own_node

    children: dict[str, subprocess.Popen[bytes]] = {}
    aside = ["--ros-args", "-r", f"{state}:={_SLOW_STATE}", "--"]
    with tempfile.TemporaryFile("a+") as log:

        def check() -> None:
            for node, child in children.items():
                if child.poll() is not None:
                    log.seek(0)
                    raise CaacError(f"{node} has ended. The nodes said:\n{log.read().strip()}")

        with own_node(lambda: BenchProbe(_SLOW_STATE, state, check), graph.namespace) as probe:
            try:
                for process in graph.processes:
                    if process.executable.endswith("_simulator"):
                        process = replace(process, arguments=aside)
                    children[process.executable] = start(process, graph, log)
                delays = probe.delays(options.seconds, scenario.dt, whole_arm)
                pids = {node: children[node].pid for node in _MEASURED}
                cost = probe.cost(pids, options.seconds, options.seed)
            finally:
                stop(list(children.values()))
    print(f"{scenario.name} on {options.backend}, from {state},", end=" ")
    print(*report(cost, delays), sep="\n", flush=True)
