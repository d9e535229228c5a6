"""The filter node's share of a core, with a state source at 30 Hz and then at 1 kHz."""

import os
import sys
import time
from pathlib import Path

from franka_source import Source
from live_graph import LiveGraph
from rclpy.serialization import serialize_message

SECONDS = 10


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(kind):
    source = Source(kind)
    raw = serialize_message(source.message)
    with LiveGraph() as graph:
        source.feed(graph)
        graph.push(0, 0)
        graph.wait(lambda: graph.values.get("status") == "passed" and graph.seen["ticks"])
        process = graph.processes["safety_filter"]
        for added in (0, 970):
            start, used, ticks = time.monotonic(), cpu_seconds(process), len(graph.seen["ticks"])
            for count in range(added * SECONDS):
                time.sleep(max(0.0, start + count / added - time.monotonic()))
                source.publisher.publish(raw)
            time.sleep(max(0.0, start + SECONDS - time.monotonic()))
            elapsed = time.monotonic() - start
            share = (cpu_seconds(process) - used) / elapsed
            rate, ticks = 30 + added * SECONDS / elapsed, len(graph.seen["ticks"]) - ticks
            print(f"{kind} at {rate:.0f} Hz: {share:.1%}, {ticks / elapsed:.1f} ticks/s")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["current_pose"]:
        measure(name)
