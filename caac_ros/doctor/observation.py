"""What the doctor has heard, and what a check makes of it. Times are in seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from caac_ros.polytope import Array

OK, WARNING, PROBLEM = "ok", "warning", "PROBLEM"


@dataclass(frozen=True)
class Finding:
    """`advice` says what to do, unless all is well."""

    level: str
    text: str
    advice: str = ""


@dataclass(frozen=True)
class Stream:
    """One topic. `arrivals` count from when listening began; `ages` are arrivals less stamps."""

    topic: str
    publishers: Sequence[str] = ()
    arrivals: Array = field(default_factory=lambda: np.zeros(0))
    ages: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Report:
    """A node's newest DiagnosticStatus."""

    well: bool
    message: str
    values: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class PadState:
    axes: Sequence[float]
    buttons: Sequence[int]


@dataclass(frozen=True)
class Poses:
    """The arm at one moment: its `joints` (rad, shape `(7,)`), and what the driver reports.

    `tool` is the tip as the filter takes it, `origin` is the driver's end effector and `x_axis`
    its direction. All have shape `(3,)`, in the base frame, in metres.
    """

    joints: Array
    tool: Array
    origin: Array
    x_axis: Array


@dataclass(frozen=True)
class Observation:
    """`streams` has "state", "joints", "pad", "ticks", "plan", "trajectory" and "clock".

    `reports` has "filter", "controller" and "driver", if they spoke. `follows_clock` has each
    node's use_sim_time. `pads` are the Joy messages, less the cockpit's.
    """

    duration: float
    settings: Mapping[str, Any]
    nodes: Sequence[str]
    streams: Mapping[str, Stream]
    reports: Mapping[str, Report]
    follows_clock: Mapping[str, bool]
    state_problem: str
    joints_problem: str
    poses: Sequence[Poses]
    pads: Sequence[PadState]
    whole_arm: bool = False
