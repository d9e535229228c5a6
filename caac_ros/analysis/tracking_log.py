"""The gap between the arm and the plan over time, from a run log or a ROS 2 bag."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.control.measurements import ToolLocator
from caac_ros.errors import ArtifactError, CaacError, require
from caac_ros.filter.plan import Plan, Timeline, plan_from_message
from caac_ros.graph import topics
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric


@dataclass(frozen=True)
class TrackingLog:
    """`errors` has an x, y, z row per measurement. `moved` tells whether the plan ever did."""

    times: Array
    errors: Array
    moved: bool
    scenario: Scenario | None = None


def from_run(run: Run) -> TrackingLog:
    scenario = geometric(run.scenario)
    assert run.tracking is not None
    rows = run.tracking[np.isfinite(run.tracking).all(axis=1)]
    if not len(rows):
        raise CaacError("the log has no measurements; record one with caac run --log FILE")
    moved = bool(run.states[:, scenario.dimension :].any())
    return TrackingLog(rows[:, 0], rows[:, 1:], moved, scenario)


def from_bag(path: Path, locator: ToolLocator) -> TrackingLog:
    """Compares each recorded pose with the plan that held at its stamp."""
    plans, poses = _read_bag(path)
    timeline, waiting = Timeline(), sorted(plans, key=lambda plan: -plan.start)
    rows = []
    for measurement in sorted(map(locator.from_pose, poses), key=lambda m: m.time):
        if measurement.problem:
            raise CaacError(f"{path}: {measurement.problem}")
        while waiting and waiting[-1].start <= measurement.time:
            timeline.add(waiting.pop())
        if waiting and timeline.newest is not None and np.isfinite(measurement.position).all():
            rows.append(
                [measurement.time, *measurement.position - timeline.sample(measurement.time)[0]]
            )
    if not rows:
        raise CaacError(f"{path}: the poses and the plans do not overlap in time; check the clocks")
    table = np.array(rows)
    return TrackingLog(table[:, 0], table[:, 1:], any(plan.moves for plan in plans))


def _read_bag(path: Path) -> tuple[list[Plan], list[Any]]:
    readers, types = require("rosbags.highlevel", "bags"), require("rosbags.typesys", "bags")
    folder = path if path.is_dir() else path.parent
    found: dict[str, list[Any]] = {topics.PLAN: [], topics.CURRENT_POSE: []}
    try:
        store = types.get_typestore(types.Stores.ROS2_HUMBLE)
        with readers.AnyReader([folder], default_typestore=store) as reader:
            for topic, messages in found.items():
                links = [c for c in reader.connections if c.topic.endswith(f"/{topic}")]
                if len({link.topic for link in links}) != 1:
                    raise CaacError(f"{path}: must hold exactly one {topic} topic; record that too")
                for link, _, data in reader.messages(connections=links):
                    messages.append(reader.deserialize(data, link.msgtype))
    except CaacError:
        raise
    except Exception as error:  # rosbags lets SQLite's and the decoders' own errors through.
        raise ArtifactError(
            f"{path}: neither a run log nor a readable ROS 2 bag ({error})"
        ) from None
    return [plan_from_message(message) for message in found[topics.PLAN]], found[
        topics.CURRENT_POSE
    ]
