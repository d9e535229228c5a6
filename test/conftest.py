import os

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"

REAL_TIME = ("study", "cockpit", "live", "libfranka", "gazebo")  # folders, in the order to run them


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` runs two lanes: the tests that mostly wait, one at a time, and all the others."""
    lanes = {folder: order for order, folder in enumerate(REAL_TIME)}
    items.sort(key=lambda item: lanes.get(item.path.parent.name, -1))
    for item in items:
        lane = "real_time" if item.path.parent.name in lanes else "computing"
        item.add_marker(pytest.mark.xdist_group(lane))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Tests share computed sets with each other, and not with the user."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def caac(tmp_path, monkeypatch, capsys):
    from caac_ros.cli.main import main  # NumPy must be imported after the setting above.

    monkeypatch.chdir(tmp_path)

    def call(command, code=0):
        assert main(command.split()) == code
        captured = capsys.readouterr()
        return captured.out + captured.err

    return call
