"""Rates, gaps, delays and clocks."""

from collections.abc import Iterator

import numpy as np

from caac_ros.doctor.observation import OK, PROBLEM, WARNING, Finding, Observation, Stream
from caac_ros.teleop.step_grid import CAUTIOUS_LEAD

_SLOWEST_STATE = 25.0  # Hz
_AHEAD, _BEHIND = 0.002, 0.01  # s by which the promptest message's stamp may be off
_UNLOAD = "close other programs, give the nodes cores of their own, and use a cable"
_SYNCHRONISE = "run the driver and the nodes on one machine, or synchronise with chrony or PTP"


def check_rates(seen: Observation) -> Iterator[Finding]:
    settings = seen.settings
    # A state, or a tick, may come this much later than usual before anything stops.
    limits = {"state": settings["state_timeout"], "joints": settings["state_timeout"]}
    limits |= {"pad": settings["joy_timeout"], "ticks": _lead(seen)}
    judged = set()
    for role, limit in limits.items():
        stream = seen.streams[role]
        if len(stream.arrivals) and stream.topic not in judged:
            judged.add(stream.topic)
            yield _judge_rate(role, stream, limit, seen.duration)


def _lead(seen: Observation) -> float:
    """The longest that the filter takes, when its ticks are late."""
    return float(max(seen.settings["lead_time"], CAUTIOUS_LEAD))


def _judge_rate(role: str, stream: Stream, limit: float, duration: float) -> Finding:
    rate, gaps = len(stream.arrivals) / duration, np.diff([0.0, *stream.arrivals, duration])
    text = f"{stream.topic}: {rate:.0f} Hz, longest gap {gaps.max() * 1e3:.0f} ms"
    delay = 0.0
    if len(stream.ages) and role != "pad":
        delay = float(np.percentile(stream.ages, 95) - stream.ages.min())
        text += f", delays vary by {delay * 1e3:.1f} ms"
    worst = gaps.max() - np.median(gaps) * (role == "ticks")
    if max(worst, delay) > limit:
        advice = "set the joy node's autorepeat_rate to 50, and use a cable"
        text += f"; over {limit * 1e3:.0f} ms stops the arm"
        return Finding(PROBLEM, text, advice if role == "pad" else _UNLOAD)
    if role in ("state", "joints") and rate < _SLOWEST_STATE:
        return Finding(WARNING, text, "raise the driver's publishing rate to 100 Hz or more")
    if max(worst, delay) > limit / 2:
        return Finding(WARNING, f"{text}; {limit * 1e3:.0f} ms would stop the arm", _UNLOAD)
    return Finding(OK, text)


def check_clocks(seen: Observation) -> Iterator[Finding]:
    simulated = sorted(name for name, follows in seen.follows_clock.items() if follows)
    others = sorted(seen.follows_clock.keys() - set(simulated))
    if simulated and others:
        text = f"use_sim_time is on in {', '.join(simulated)}, and off in {', '.join(others)}"
        yield Finding(PROBLEM, text, "give every node the same use_sim_time")
    elif simulated and not (
        seen.streams["clock"].publishers and len(seen.streams["ticks"].arrivals)
    ):
        advice = "start or unpause the simulator; for a robot, set use_sim_time:=false"
        yield Finding(PROBLEM, "the nodes follow /clock, which is not running", advice)
    elif streams := [s for r, s in seen.streams.items() if r != "pad" and len(s.ages)]:
        # The promptest message shows the offset, since a delay can only add to its age.
        offsets = {stream.topic: float(stream.ages.min()) for stream in streams}
        slack = 0.05 * bool(simulated)  # Simulated time reaches each node in steps.
        wrong = {
            t: age for t, age in offsets.items() if not -_AHEAD - slack < age < _BEHIND + slack
        }
        for topic, age in wrong.items():
            text = f"{topic} is stamped {abs(age) * 1e3:.0f} ms {'ahead' if age < 0 else 'behind'}"
            serious = age < 0 or age > _lead(seen)
            yield Finding(PROBLEM if serious else WARNING, text, _SYNCHRONISE)
        if not wrong:
            furthest = max(map(abs, offsets.values()))
            yield Finding(OK, f"stamps are within {furthest * 1e3:.1f} ms of this machine's clock")
