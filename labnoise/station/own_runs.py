"""Which runs this user began on this computer. Any other may have come from anybody.

A run cannot vouch for itself, so the record is kept in the user's own folder: one empty file for
each run, named by a digest of where the run, its bench file and its recipe are.
"""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path


def remember(run: Path, bench: Path, recipe: Path) -> None:
    """If that fails, `resume` will only ask a question more."""
    with suppress(OSError, RuntimeError):
        record = _record(run, bench, recipe)
        record.parent.mkdir(parents=True, exist_ok=True)
        record.touch()


def is_own(run: Path, bench: Path, recipe: Path) -> bool:
    with suppress(OSError, RuntimeError):
        return _record(run, bench, recipe).exists()
    return False


def _record(*paths: Path) -> Path:
    """Raises RuntimeError for a user who has no home folder."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME"
    folder = Path(os.environ.get(variable) or Path.home() / ".local" / "state")
    places = b"\0".join(os.fsencode(path.resolve()) for path in paths)
    return folder / "labnoise" / "own-runs" / hashlib.sha256(places).hexdigest()[:32]
