"""Whether the driver, the controller and the filter are there, alone and ready."""

from collections import Counter
from collections.abc import Iterator

from caac_ros.doctor.observation import OK, PROBLEM, WARNING, Finding, Observation
from caac_ros.teleop.latch import NOT_ARMED, PRESS_AGAIN

_LAUNCH = "start it with caac run or a launch file, and check --namespace and ROS_DOMAIN_ID"
_FEWEST_DELIVERED = 0.98
# Reasons for standing still that are no fault of the set-up, or that other checks judge.
_USUAL = (
    NOT_ARMED,
    PRESS_AGAIN,
    "deadman",
    "gamepad",
    "sticks",
    "stream has stopped",
    "controller",
    "slowed",
)


def check_driver(seen: Observation) -> Iterator[Finding]:
    report, state, joints = (
        seen.reports.get("driver"),
        seen.streams["state"],
        seen.streams["joints"],
    )
    if report is not None and not report.well:
        advice = "do as it says; docs/libfranka.md lists its messages"
        yield Finding(PROBLEM, f"the driver says: {report.message}", advice)
    elif not state.publishers:
        advice = "start the driver, and check state_source, --namespace and ROS_DOMAIN_ID"
        yield Finding(PROBLEM, f"nothing publishes {state.topic}", advice)
    elif not len(state.arrivals):
        advice = "activate FCI in Desk and read the driver's output; after a reflex, recover it"
        yield Finding(PROBLEM, f"{state.publishers[0]} sends nothing on {state.topic}", advice)
    elif seen.state_problem:
        yield Finding(PROBLEM, seen.state_problem, "put that right, then run the doctor again")
    else:
        yield Finding(OK, f"{state.publishers[0]} reports the robot's state")
    if len(state.arrivals) and seen.joints_problem:
        yield Finding(PROBLEM, seen.joints_problem, "give robot_type as the driver has it")
    elif len(state.arrivals) and not len(joints.arrivals) and seen.settings["drive_joints"]:
        advice = "remap the driver's fast joint states to it"
        yield Finding(PROBLEM, f"nothing comes on {joints.topic}", advice)
    values = report.values if report is not None else {}
    if values.get("realtime_priority") == "False":
        advice = "give your user rtprio 99 in /etc/security/limits.conf, and log in again"
        yield Finding(WARNING, "the 1 kHz loop has no real-time priority", advice)
    if values.get("realtime_kernel") == "False":
        advice = "boot a PREEMPT_RT kernel; without one, a stall of 20 ms is a reflex"
        yield Finding(WARNING, "the driver's kernel is not a real-time one", advice)
    if (delivered := float(values.get("delivered", 1.0))) < _FEWEST_DELIVERED:
        advice = "cable the computer straight to the control box, and turn off CPU power saving"
        yield Finding(WARNING, f"only {delivered:.0%} of the last motion's commands came", advice)


def check_controller(seen: Observation) -> Iterator[Finding]:
    report = seen.reports.get("controller")
    if report is None:
        yield Finding(PROBLEM, "cartesian_velocity_controller is not heard", _LAUNCH)
    elif report.well:
        yield Finding(OK, "it is ready, and its commands have a receiver")
    else:
        advice = "read the driver's and the spawner's output, and see First run in docs/real-arm.md"
        yield Finding(PROBLEM, report.message, advice)


def check_filter(seen: Observation) -> Iterator[Finding]:
    report = seen.reports.get("filter")
    if report is None:
        yield Finding(PROBLEM, "safety_filter is not heard", _LAUNCH)
        return
    told = " ".join(other.message for other in seen.reports.values() if other is not report)
    told += " " + (past := report.values.get("past_fault", ""))
    reasons = report.values.get("reason", "").split("; ")
    left = [r for r in reasons if r not in told and not any(usual in r for usual in _USUAL)]
    if left:
        advice = "see First run in docs/real-arm.md"
        yield Finding(PROBLEM, f"it will not drive: {'; '.join(left)}", advice)
    elif past:
        advice = "its cause is gone, and the next press clears it; look into it if it comes back"
        yield Finding(WARNING, f"it stopped earlier: {past}", advice)
    else:
        yield Finding(
            OK, "it knows where the arm is" if seen.whole_arm else "it has the tool in a safe place"
        )


def check_rivals(seen: Observation) -> Iterator[Finding]:
    findings = []
    for role in ("state", "joints", "plan", "trajectory", "pad"):
        stream = seen.streams[role]
        names = [n for n in stream.publishers if not (role == "pad" and n.endswith("/cockpit"))]
        if len(names) > 1:
            text = f"{stream.topic} has {len(names)} publishers: {', '.join(names)}"
            advice = "stop the one that is not wanted, or give a simulator a namespace of its own"
            findings.append(Finding(PROBLEM, text, advice))
    for name, count in Counter(seen.nodes).items():
        if count > 1:
            advice = "stop the older one; a node that was killed stays listed for some seconds"
            findings.append(Finding(WARNING, f"{count} nodes are called {name}", advice))
    yield from dict.fromkeys(findings or [Finding(OK, "no topic has two publishers")])
