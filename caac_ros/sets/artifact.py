"""The file that holds a scenario's sets. docs/scenarios.md describes the format."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from caac_ros.archive import read_archive, write_archive
from caac_ros.errors import ArtifactError
from caac_ros.polytope import Polytope
from caac_ros.scenario import Problem, Scenario, scenario_from_dict

KIND, VERSION = "safe-set artifact", 1


def write(
    path: str | Path, scenario: Scenario | Problem, polytopes: Sequence[Polytope], method: str
) -> None:
    content = {
        "scenario": json.dumps(scenario.to_dict()),
        "method": method,
        "normals": np.vstack([polytope.normals for polytope in polytopes]),
        "offsets": np.concatenate([polytope.offsets for polytope in polytopes]),
        "facets": np.array([len(polytope) for polytope in polytopes], dtype=np.int64),
    }
    write_archive(path, KIND, VERSION, content)


def read(path: str | Path) -> tuple[Scenario | Problem, list[Polytope], str]:
    arrays = read_archive(path, {KIND: VERSION})
    try:
        scenario = scenario_from_dict(json.loads(str(arrays["scenario"])), str(path))
        normals = arrays["normals"].reshape(arrays["facets"].sum(), scenario.system.states)
        ends = np.cumsum(arrays["facets"])[:-1]
        rows = zip(np.split(normals, ends), np.split(arrays["offsets"], ends), strict=True)
        return scenario, [Polytope(*pair) for pair in rows], str(arrays["method"])
    except (KeyError, TypeError, ValueError):
        raise ArtifactError(f"{path}: its arrays do not fit together; make it again") from None
