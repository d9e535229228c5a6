"""What Gazebo is driven with, as far as it can be tested without Gazebo."""

import os
import select
import sys
from itertools import combinations

import numpy as np
import pytest

from caac_ros.errors import CaacError
from caac_ros.robot.description import Pair
from caac_ros.sim.gazebo import install
from caac_ros.sim.gazebo.masks import Masks
from caac_ros.sim.gazebo.server import Server
from caac_ros.sim.lock_step import PATIENCE, LockStep


@pytest.mark.parametrize("count", [2, 6, 11, 40])
@pytest.mark.parametrize("seed", range(5))
def test_masks_part_what_may_touch_and_own_up_to_what_they_miss(count, seed):
    rng = np.random.default_rng(seed)
    bodies = {f"link{i}": min(i, count - 3 if count > 4 else 1) for i in range(count)}
    pairs = [Pair(pair) for pair in combinations(bodies, 2)]
    apart = {Pair((f"link{i}", f"link{i + 1}")) for i in range(count)}
    apart |= {pair for pair in pairs if rng.random() < 0.05}
    grasped = frozenset(list(bodies)[-1:])
    masks = Masks(bodies, apart, [grasped])
    for pair in pairs:
        first, second = pair
        wanted = pair not in apart and bodies[first] != bodies[second]
        met = bool(masks.of_part[first] & masks.of_part[second])
        assert met == (wanted and pair not in masks.unsensed)
    assert count > 6 or not masks.unsensed
    unforeseen = frozenset(rng.choice(list(bodies), 2).tolist())
    for may_touch in (frozenset(), grasped, unforeseen):
        mask = masks.of_obstacle(may_touch)
        met = {name for name, bits in masks.of_part.items() if bits & mask}
        wanted = {name for name, body in bodies.items() if body} - may_touch
        assert mask < 2**16
        assert met >= wanted if may_touch is unforeseen else met == wanted


def test_time_waits_for_the_slowest_node_until_it_is_given_up():
    nodes = LockStep()
    assert not nodes.behind(1.0)
    nodes.hear("filter", 1.0)
    nodes.hear("controller", 0.99)
    for _ in range(3):  # Each wait has all of the patience.
        assert not nodes.wait(1.0, 0.9 * PATIENCE)
        assert nodes.behind(1.0) == ["controller"]
        assert not nodes.behind(0.99)
    assert nodes.wait(1.0, PATIENCE) == ["controller"]
    assert not nodes.behind(1.0)
    nodes.hear("controller", 1.0)
    nodes.rewind(0.0)
    assert not nodes.behind(0.0)
    nodes.forget("filter")
    assert nodes.behind(0.01) == ["controller"]


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A folder that is all of the PATH, on a machine with no Gazebo."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "bin"


def program(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_with_no_installer_one_line_says_what_to_run(bare):
    with pytest.raises(CaacError, match=r"micromamba create .* conda-forge gz-sim8 ") as error:
        install.install()
    assert "\n" not in str(error.value)


def test_a_failed_installation_is_reported(bare):
    program(bare / "conda", "exit 1")
    with pytest.raises(CaacError, match="conda could not install"):
        install.install()


def test_a_gz_without_bindings_is_passed_over_for_our_own(bare, monkeypatch):
    program(bare / "gz")
    (bare.parent / "share" / "gz").mkdir(parents=True)
    assert install.find_harmonic() is None
    prefix = install.own_prefix()
    gz = program(prefix / "bin" / "gz")
    program(prefix / "lib/python3.11/site-packages/gz/sim8.so")
    (prefix / "conda-meta").mkdir()
    monkeypatch.setenv("LD_LIBRARY_PATH", "/of/the/ros/wheels")
    harmonic = install.find_harmonic()
    assert harmonic.gz == gz
    assert harmonic.environment()["PATH"].startswith(str(gz.parent))
    assert "LD_LIBRARY_PATH" not in harmonic.environment()


def test_a_window_that_hangs_ends_with_the_server(tmp_path):
    """As `gz` does, this one starts it in a process group of its own."""
    (world := tmp_path / "world" / "world.sdf").parent.mkdir()
    code = "import os, subprocess; w = subprocess.Popen(['sleep', '99'], preexec_fn=os.setpgrp)"
    code += "; s = int(os.environ['CAAC_SOCKET']); os.read(s, 9); os.write(s, b'%d\\\\n' % w.pid)"
    gz = program(tmp_path / "gz", f'exec "{sys.executable}" -c "{code}"')
    server = Server(install.Harmonic(gz, None), world, "none", window=True)
    window = os.pidfd_open(server.ask({}))
    assert not select.select([window], [], [], 0)[0]
    server.close()
    assert select.select([window], [], [], 30)[0]
    os.close(window)
