"""Not a test: what changing obstacles costs the running nodes.

python test/obstacle_cost.py ball [SECONDS [BACKEND]]    100 updates a second, for a whole arm
python test/obstacle_cost.py walls [CHANGES]             a wall that moves in the peg maze
"""

import itertools
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
from arm_graph import ArmGraph, twist
from live_graph import LiveGraph
from obstacle_messages import connect, marker

from caac_ros.cli.main import main as caac
from caac_ros.filter.plan import seconds
from caac_ros.graph import topics
from caac_ros.run_log import load_run
from caac_ros.sim.arm.chase import NAME, RADIUS, ball_at
from caac_ros.sim.arm.runs import judge_arm_run
from caac_ros.teleop.arm.recorder import LATE
from caac_ros.verify.arm.judge import ArmJudge

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from visualization_msgs.msg import MarkerArray

from caac_ros.nodes.messages import xyz


def ball(log, duration="60", backend="sim"):
    with ArmGraph() as graph:
        graph.start(scenario="panda_shelf", chase=1.6, backend=backend, log=log).wait_idle()
        graph.listen(MarkerArray, topics.OBSTACLES)
        time.sleep(3)
        began, heard = time.time(), len(graph.seen[topics.OBSTACLES])
        graph.drive(
            lambda: twist(0, 0.3 * np.sign(np.sin(1.5 * time.time())), 0),
            lambda: time.time() > began + float(duration),
            timeout=float(duration) + 10,
        )
        ended, updates = time.time(), len(graph.seen[topics.OBSTACLES]) - heard
        print(f"{updates / (ended - began):.1f} updates a second; {graph.contacts()} contacts")
        print(f"p99 of a tick: {1000 * float(graph.values['tick_p99']):.1f} ms")
    print(f"least gap from the ball, where it truly was, to a moving arm: {true_gap(graph, log)}")
    return began, ended


def true_gap(graph, log):
    """The log has the ball as the filter knew it. This has it where it was at each step's end."""
    balls, run = [array.markers[0] for array in graph.seen[topics.OBSTACLES]], load_run(log)
    stamps = [seconds(each.header.stamp) for each in balls]
    places = np.array([xyz(each.pose.position) for each in balls])
    centres = np.array([np.interp(run.times + run.scenario.dt, stamps, p) for p in places.T]).T
    heard = np.flatnonzero(run.times > stamps[0])
    changes = [(0, obstacle.name, None) for obstacle in run.scenario.obstacles]
    changes += [(step, NAME, ball_at(centres[step], RADIUS, 1.0)) for step in heard.tolist()]
    return judge_arm_run(replace(run, changes=changes), ArmJudge(run.scenario)).review.to_obstacles


def walls(log, changes="100"):
    """From publishing a wall to the first report, of ten a second, that its sets are in force."""
    with LiveGraph() as graph:
        graph.start(log=log).wait_ready()
        connect(graph)
        graph.listen(DiagnosticArray, topics.DIAGNOSTICS)
        time.sleep(3)
        began, delays = time.time(), []

        def in_force_since(moment):
            report = graph.seen[topics.DIAGNOSTICS][-1]
            values = {pair.key: pair.value for pair in report.status[0].values}
            return seconds(report.header.stamp) > moment and values.get("sets_current") == "True"

        heights = itertools.cycle(np.linspace(0.08, 0.1, 7))
        for number, y in zip(range(int(changes)), heights, strict=False):
            graph.push((-1) ** number, 1)
            before, sent = graph.world.get("gate"), time.time()
            graph.send(marker("gate", (0.679, y), (0.032, 0.01, 0.1)))
            graph.wait(lambda before=before: graph.world.get("gate") != before)
            graph.wait(lambda known=time.time(): in_force_since(known))  # noqa: B008
            delays.append(time.time() - sent)
            time.sleep(0.13)
        print(f"sets in force after {np.median(delays):.2f} s, and {max(delays):.2f} s at worst")
        print(f"{graph.contacts()} contacts")
        print(f"p99 of a tick: {1000 * float(graph.values['tick_p99']):.1f} ms")
        return began, time.time()


def main(name, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        log = f"{folder}/run.csv"
        began, ended = {"ball": ball, "walls": walls}[name](log, *arguments)
        run = load_run(log)
        decided = True if run.limits is None else run.limits != LATE
        times = run.times[decided & (run.times > began) & (run.times < ended)]
        due = round((times[-1] - times[0]) / run.scenario.dt) + 1
        rate = (len(times) - 1) / (times[-1] - times[0])
        print(f"{rate:.2f} Hz: {due - len(times)} of {due} steps were missed")
        return caac(["verify", log])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
