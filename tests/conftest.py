import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks import public_data

# Tests run side by side on small matrices, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session", autouse=True)
def own_state_folder(tmp_path_factory):
    """The record of which runs this user began stays out of the real home folder."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(variable, str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def reference():
    """The three benches made with a circuit simulator."""
    return ROOT / "tests" / "data" / "reference"


@pytest.fixture(scope="session")
def public():
    """Other people's files, which may not be copied into this project."""
    if not public_data.FOLDER.is_dir():
        pytest.skip(f"needs the public data: set {public_data.VARIABLE}; see docs/public-data.md")
    return public_data.FOLDER


@pytest.fixture(scope="session")
def labnoise_command():
    """Runs the real command in its own process."""

    def run(*words, **options):
        options.setdefault("timeout", 300)
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        command = [sys.executable, "-m", "labnoise", *map(str, words)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", **options)

    return run
