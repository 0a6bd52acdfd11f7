"""What the tests of the Python package and of the manual share."""

import os

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
