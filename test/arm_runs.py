"""A scripted operator on a live whole arm, and the verdict on the run."""

import numpy as np
from arm_graph import message_for, twist
from arm_pipeline import scripted

from caac_ros.verify.arm.judge import ArmJudge


def operator_stream(graph, scenario, name, seed):
    """For `ArmGraph.stream`. It decides once for each plan, however slowly time passes."""
    source, answered, message = scripted(scenario, name, seed), None, twist()

    def stream():
        nonlocal answered, message
        if (plan := graph.plan) is not answered:
            answered, message = (
                plan,
                message_for(source(np.append(plan.positions[0], plan.velocities[0]))),
            )
        return message

    return stream


def nearest(scenario, trail):
    """The least gap on the straight lines through these joints, by the independent judge."""
    q = np.array(trail)
    dq = np.diff(q, axis=0, append=q[-1:]) / scenario.dt
    return ArmJudge(scenario).review(np.hstack([q, dq]), 0 * q).nearest


def between(run, began, ended):
    """Of a log's steps in that time: how often the arm was stopped, and the tracking errors."""
    during = (began < run.times) & (run.times < ended)
    stopped, errors = run.statuses[during] == "stopped", run.tracking[during, 1:]
    stops = int((np.diff(stopped.astype(int), prepend=0) > 0).sum())
    return stops, np.linalg.norm(errors[np.isfinite(errors).all(axis=1)], axis=1)
