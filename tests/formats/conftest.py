import shutil

import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes under a name, and returns the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def bench(reference, tmp_path):
    """A copy of a whole measurement, in the folder that `write` uses."""
    shutil.copytree(reference / "n71000a" / "exact", tmp_path, dirs_exist_ok=True)
    return tmp_path
