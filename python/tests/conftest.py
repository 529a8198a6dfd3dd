"""The tests are of the installed package. .ci/run installs it in a new environment."""

import pytest


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    folder = tmp_path / "softland été"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("SOFTLAND_CACHE", "")


@pytest.fixture
def cart():
    """Costs 12 distance² / 1000."""
    return {
        "parameters": {"distance": 100},
        "time": {"final": 10},
        "states": {"x": {"initial": 0, "final": "distance"}, "v": {"initial": 0, "final": 0}},
        "controls": {"u": {}},
        "dynamics": {"x": "v", "v": "u"},
        "minimize": "integral(u^2)",
        "dispersions": {"distance": {"normal": {"sigma": 10}}},
        "requirements": {"cheap": "cost <= 252.3"},
        "solver": {"nodes": 5},
    }
