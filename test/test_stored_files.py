"""Artifacts, their cache, and run logs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import assert_safe, run_filtered, shipped_sets, variant

from caac_ros import CaacError, load_safe_sets, load_scenario
from caac_ros.run_log import load_run
from caac_ros.sets import cache
from caac_ros.verify import find_counterexample

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def artifact(tmp_path):
    shipped_sets("panda_maze").save(tmp_path / "maze.npz")
    return tmp_path / "maze.npz"


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "caac_ros"


def rewrite(path, **changes):
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    np.savez(path, **{**arrays, **{name: change(arrays[name]) for name, change in changes.items()}})


@pytest.mark.parametrize("name", ["panda_maze", "clutter", "pendulum", "shelf_3d"])
def test_an_artifact_holds_its_sets_and_its_scenario(tmp_path, name):
    sets = shipped_sets(name)
    sets.save(tmp_path / "sets")
    loaded = load_safe_sets(tmp_path / "sets")
    assert loaded.scenario.to_dict() == sets.scenario.to_dict()
    assert np.array_equal(
        run_filtered(loaded, steps=200).applied, run_filtered(sets, steps=200).applied
    )


def test_the_first_artifact_format_opens():
    sets = load_safe_sets(FIXTURES / "artifact_v1.npz")
    assert (sets.scenario.name, len(sets), len(sets.scenario.obstacles)) == ("panda_maze", 6, 3)
    assert find_counterexample(sets) is None
    assert_safe(run_filtered(sets))


def test_the_first_run_log_format_opens():
    run = load_run(FIXTURES / "run_v1.csv")
    assert (run.scenario.name, run.states.shape) == ("panda_maze", (20, 4))
    assert run.states[0].tolist() == [0.679, 0.141, 0, 0]


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: rewrite(path, offsets=lambda old: old + 1e-9), "altered"),
        (
            lambda path: rewrite(path, scenario=lambda old: str(old).replace("0.003", "0.001")),
            "altered",
        ),
        (lambda path: rewrite(path, format_version=lambda old: old + 1), "version 2 is newer"),
        (lambda path: rewrite(path, method=lambda old: np.array([print])), "damaged"),
    ],
)
def test_a_bad_artifact_is_refused_by_name(artifact, damage, message):
    damage(artifact)
    with pytest.raises(CaacError, match=f"maze.npz: .*{message}"):
        load_safe_sets(artifact)


def test_an_interrupted_write_leaves_the_old_file(artifact, monkeypatch):
    def interrupted(stream, **arrays):
        stream.write(b"half")
        raise KeyboardInterrupt

    before, sets = artifact.read_bytes(), shipped_sets("study_maze")
    monkeypatch.setattr(np, "savez_compressed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sets.save(artifact)
    assert artifact.read_bytes() == before
    assert list(artifact.parent.iterdir()) == [artifact]


def test_a_stale_artifact_is_refused(artifact, tmp_path):
    edited = tmp_path / "edited.yaml"
    edited.write_text(yaml.safe_dump(variant(robot_radius=0.01).to_dict()))
    assert len(cache.open_safe_sets("panda_maze", artifact)) == 6
    with pytest.raises(CaacError, match="stale"):
        cache.open_safe_sets(edited, artifact)


def test_the_cache_computes_once_per_scenario_and_heals(empty_cache):
    def computes(scenario):
        calls = []
        cache.cached_safe_sets(scenario, lambda *call: calls.append(call))
        return bool(calls)

    maze = load_scenario("panda_maze")
    assert [computes(maze), computes(maze)] == [True, False]
    (entry,) = empty_cache.iterdir()
    assert computes(variant(robot_radius=0.01))
    (other,) = set(empty_cache.iterdir()) - {entry}
    entry.write_bytes(other.read_bytes())
    assert [computes(maze), computes(maze)] == [True, False]


def test_computes_at_once_leave_one_whole_cache_entry(empty_cache):
    command = [sys.executable, "-m", "caac_ros.cli.main", "simulate", "--steps", "1"]
    assert [p.wait() for p in [subprocess.Popen(command) for _ in range(3)]] == [0, 0, 0]
    (entry,) = empty_cache.iterdir()
    assert len(load_safe_sets(entry)) == 6


def test_a_run_log_is_exact_and_survives_a_kill(tmp_path):
    run, path = run_filtered(shipped_sets("panda_maze"), steps=50), tmp_path / "run.csv"
    run.save(path)
    path.write_bytes(path.read_bytes()[:-15])
    loaded = load_run(path)
    assert np.array_equal(loaded.states, run.states[:-1])
    assert list(loaded.statuses) == list(run.statuses[:-1])
