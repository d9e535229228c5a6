import pytest

pytest.importorskip("fcl", reason="the judge needs python-fcl")
