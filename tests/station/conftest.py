import pytest

from benchmarks.small_bench import write_bench, write_recipe
from tests.station.served import served


@pytest.fixture
def rack(tmp_path):
    with served(tmp_path) as instruments:
        yield instruments


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a simulated bench and a quick recipe: one bias, no noise."""
    monkeypatch.chdir(tmp_path)
    write_bench(tmp_path)
    write_recipe(tmp_path, noise=None, bias={"vgs_v": -0.4})
    return tmp_path
