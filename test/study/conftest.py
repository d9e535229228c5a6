import argparse
from pathlib import Path

import pytest

from caac_ros import load_scenario
from caac_ros.cli.study import register
from caac_ros.study.folder import StudyFolder
from caac_ros.study.protocol import Settings
from caac_ros.study.running.course import Course


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def corridor():
    return Path(__file__).with_name("corridor.yaml")


@pytest.fixture
def course(corridor):
    return Course(load_scenario(corridor))


@pytest.fixture
def folder(tmp_path, course):
    return StudyFolder.create(tmp_path / "study", Settings(course.scenario, 1.0, countdown=0.0))


@pytest.fixture
def caac_study(capsys):
    """Runs `caac study ...` in this process, and returns what it printed."""

    def run(*words):
        parser = argparse.ArgumentParser()
        register(parser.add_subparsers())
        args = parser.parse_args(["study", *map(str, words)])
        assert args.run(args) == 0
        return capsys.readouterr().out

    return run
