"""How a command ended, as a small JSON file for the program that started it.

The command writes it if the environment names one. It outlasts the program that asked for it.
"""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from labnoise.system import files

ENDING_VARIABLE = "LABNOISE_ENDING_FILE"


@dataclass(frozen=True)
class Ending:
    """`message` is empty after a success."""

    exit_status: int
    message: str = ""


def write_ending(path: Path, ending: Ending) -> None:
    with suppress(OSError), files.replacing(path) as draft:
        draft.write_text(json.dumps(asdict(ending)), encoding="utf-8")


def read_ending(path: Path) -> Ending | None:
    """None while the command is running, and if it was killed."""
    with suppress(OSError, ValueError, TypeError):
        return Ending(**json.loads(path.read_bytes()))
    return None
