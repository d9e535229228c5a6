"""A whole-arm scenario from above and from the side, and a run in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from caac_ros.analysis.figures import APPLIED, SAFE, USER, new_figure, save_figure
from caac_ros.analysis.run_plot import GONE, shade, shown_steps, shown_world
from caac_ros.geometry.poses import moved
from caac_ros.polytope import Array
from caac_ros.run_log import Run
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle

_VIEWS = {"From above": [0, 1], "From the side": [0, 2], "From the front": [1, 2]}
_SHADES = ("#f3b0a8", "#f7dc9a", "#b9dfb4", "#d6bfe6", "#a9dedd", "#c9dcf2", "#e6cdb8")
_OTHERS, _MARGIN = "other causes", 0.3


def plot_scenario(scenario: ArmScenario, path: Path) -> None:
    figure = new_figure(14, 5)
    figure.suptitle(f"{scenario.name}: the convex parts that the filter keeps apart")
    for panel, view in zip(figure.subplots(1, 3), _VIEWS, strict=True):
        _draw_scene(panel, scenario, scenario.start[None], view)
    save_figure(figure, path)


def plot_arm_run(run: Run, path: Path, window: tuple[float, float] | None = None) -> None:
    """The tool's path; then the gap, the corrections and the joints, shaded by cause."""
    scenario = run.scenario
    assert isinstance(scenario, ArmScenario) and run.gaps is not None and run.limits is not None
    times, shown = shown_steps(run, window)
    q, change = run.states[shown, : len(scenario.start)], (run.applied - run.users)[shown]
    figure = new_figure(15, 8.5)
    figure.suptitle(scenario.name)
    left, right = figure.subfigures(1, 2, width_ratios=[1, 2.2])
    there, gone = shown_world(run, shown)
    for panel, view in zip(left.subplots(2), _VIEWS, strict=False):
        _draw_scene(panel, replace(scenario, obstacles=tuple(there)), q, view, gone)
    gap, size, joints = right.subplots(3, sharex=True)
    gap.plot(times, 1000 * run.gaps[shown], color="#222", lw=1)
    gap.axhline(1000 * scenario.clearance, color="#b3261e", ls="--", lw=1, label="clearance")
    gap.set_yscale("symlog", linthresh=1000 * scenario.clearance)
    gap.set(ylabel="gap, mm", ylim=(0, None))
    gap.legend(loc="lower right", fontsize=8)
    for label, values, colour in (
        ("asked", run.users[shown], USER),
        ("correction", change, APPLIED),
    ):
        lengths = np.linalg.norm(values, axis=1)
        size.step(times, lengths, where="post", color=colour, lw=1, label=label)
    size.set_ylabel("joint acceleration, norm")
    joints.plot(times, q, lw=1, label=scenario.robot.joint_names)
    joints.set(xlabel="time, s", ylabel="joint position")
    joints.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=4, fontsize=8)
    causes = np.where(run.statuses == "stopped", "stopped", run.limits)[shown]
    common = [cause for cause, _ in Counter(filter(None, causes)).most_common(len(_SHADES))]
    causes = np.where(np.isin(causes, ["", *common]), causes, _OTHERS)
    shades = {**dict(zip(common, _SHADES, strict=False)), _OTHERS: "#dddddd"}
    shade([gap, size], times, causes, np.linalg.norm(change, axis=1), shades)
    size.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), ncol=2, fontsize=8)
    save_figure(figure, path)


def _draw_scene(
    panel: Any, scenario: ArmScenario, q: Array, view: str, gone: Sequence[Obstacle] = ()
) -> None:
    """The arm at the last row of `q`, the tool's path through all, and outlines of the `gone`."""
    axes, robot = _VIEWS[view], scenario.robot
    frames = [np.eye(4), *robot.body_frames(q[-1])]
    obstacles = [part for obstacle in scenario.obstacles for part in scenario.parts_of(obstacle)]
    earlier = [part for o in gone if not o.attached_to for part in scenario.parts_of(o)]
    for parts, style in (
        (earlier, {**GONE, "fill": False}),
        (obstacles, {"color": "#555", "alpha": 0.25, "lw": 0.5}),
        (scenario.parts, {"color": APPLIED, "alpha": 0.35, "lw": 0.5}),
    ):
        for part in parts:
            corners = moved(frames[part.body], part.convex.vertices)[:, axes]
            outline = shapely.MultiPoint(corners).convex_hull.buffer(part.convex.radius + 1e-6)
            panel.fill(*outline.exterior.xy, **style)
    for goal in scenario.goals:
        panel.fill(*shapely.Point(goal.center[axes]).buffer(goal.radius).exterior.xy, color=SAFE)
    panel.plot(*robot.tool_pose(q)[:, axes, 3].T, color=USER, lw=1)
    # A floor may be far wider than the arm's reach.
    reach = np.linalg.norm(robot.terms[:, 0, :3, 3], axis=1).sum() + _MARGIN
    reach = max(reach, np.abs(robot.tool_pose(q)[:, :3, 3]).max() + _MARGIN)
    for limits, set_limits in (
        (panel.get_xlim(), panel.set_xlim),
        (panel.get_ylim(), panel.set_ylim),
    ):
        set_limits(*np.clip(limits, -reach, reach))
    panel.set(aspect="equal", xlabel="xyz"[axes[0]], ylabel="xyz"[axes[1]], title=view)
