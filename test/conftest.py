import os

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"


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
