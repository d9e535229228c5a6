"""Gazebo Harmonic for the tests that need it."""

import os

import pytest

from caac_ros.sim.gazebo.install import find_harmonic

HARMONIC = find_harmonic()  # Now, before the tests get a cache folder of their own.


@pytest.fixture(scope="module", autouse=True)
def gz_on_the_path(tmp_path_factory):
    """As a link, with no environment activated."""
    if HARMONIC is None:
        pytest.skip("Gazebo Harmonic is not installed: make gazebo")
    folder = tmp_path_factory.mktemp("bin")
    (folder / "gz").symlink_to(HARMONIC.gz)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        for name in ("GZ_IP", "GZ_PARTITION", "DISPLAY", "WAYLAND_DISPLAY"):
            patch.delenv(name, raising=False)
        yield
