"""A run that has begun but has no file yet, because its calibration comes first.

RUN.h5.pending says what was asked for, so that `resume` works from the very start.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from labnoise.system import files


@dataclass(frozen=True)
class Pending:
    """The paths are absolute."""

    recipe: str
    bench: str
    points_total: int
    state: str = "interrupted"  # once no process is working on it
    reason: str = "Nothing is measured yet."
    recipe_text: str = ""  # which may have been changed in code since the file was read


def _note(run: Path) -> Path:
    return run.with_name(run.name + ".pending")


def write_pending(run: Path, pending: Pending) -> None:
    files.write_atomically(_note(run), json.dumps(asdict(pending)).encode())


def read_pending(run: Path) -> Pending | None:
    """None once the run has its file, or if it was never begun."""
    with suppress(OSError, ValueError, TypeError):
        pending = Pending(**json.loads(_note(run).read_text(encoding="utf-8")))
        return None if os.path.lexists(run) else pending
    return None


def clear_pending(run: Path) -> None:
    with suppress(OSError):
        _note(run).unlink()
