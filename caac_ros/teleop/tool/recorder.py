"""A tool point's live run, into a run log."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.run_log import RunWriter
from caac_ros.scenario import Scenario
from caac_ros.teleop.steering import Tick


class ToolRecorder:
    def __init__(self, path: str | Path, scenario: Scenario) -> None:
        self._log, self._axes = RunWriter(path, scenario), scenario.dimension

    def record(self, tick: Tick, walls: Mapping[str, Any]) -> None:
        if (plan := tick.plan) is not None:
            self._log.follow(walls)
            state = np.append(plan.positions[0, : self._axes], plan.velocities[0, : self._axes])
            self._log.add(plan.start, state, tick.user, tick.applied, tick.status, tick.tracking)

    def close(self) -> None:
        self._log.close()
