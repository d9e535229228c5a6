"""Computing each scenario's sets once."""

import hashlib
import json
import logging
import os
import zipfile
from contextlib import suppress
from pathlib import Path

from caac_ros.errors import ArtifactError, CaacError
from caac_ros.scenario import Problem, Scenario, load_scenario
from caac_ros.scenario.loader import linear
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.pace import Progress
from caac_ros.sets.safe_sets import SafeSets, load_safe_sets

_REVISION = 2  # Raise it when the same scenario would get other sets.


def cached_safe_sets(scenario: Scenario | Problem, progress: Progress | None = None) -> SafeSets:
    """The sets of exactly this scenario: from the cache if they are there and whole."""
    content = json.dumps([_REVISION, scenario.to_dict()]).encode()
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    path = home / "caac_ros" / f"{hashlib.sha256(content).hexdigest()[:32]}.npz"
    with suppress(CaacError):
        stored = load_safe_sets(path)
        if stored.scenario.to_dict() == scenario.to_dict():
            return SafeSets(scenario, stored.polytopes, stored.method)
    sets = compute_safe_sets(scenario, progress=progress)
    try:
        sets.save(path)
    except CaacError as error:
        logging.getLogger(__name__).warning("the sets were not cached: %s", error)
    return sets


def is_artifact(path: str | Path) -> bool:
    return Path(path).suffix == ".npz" or zipfile.is_zipfile(path)


def open_safe_sets(
    scenario: str | Path, artifact: str | Path = "", progress: Progress | None = None
) -> SafeSets:
    """The sets for a scenario, an artifact, or both if they match."""
    if not artifact and is_artifact(scenario):
        return load_safe_sets(scenario)
    if not artifact:
        return cached_safe_sets(linear(load_scenario(scenario)), progress)
    sets = load_safe_sets(artifact)
    if not scenario:
        return sets
    written = linear(load_scenario(scenario))
    if sets.scenario.to_dict() != written.to_dict():
        raise ArtifactError(
            f"{artifact}: stale: it was not computed from {scenario} as that is now; "
            "run caac compute again"
        )
    return SafeSets(written, sets.polytopes, sets.method)  # With the file's own warnings.
