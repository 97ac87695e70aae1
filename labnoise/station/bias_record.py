"""A record on the disk that the bias is on, which outlasts a kill and a power cut.

`show` reads the marker beside the run. A note among the locks says where the drain supply's
marker is, so that whoever next sees that supply off can remove it.
"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from labnoise.errors import StoreError
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.live import BIAS_MARKER_SUFFIX, bias_marker
from labnoise.station.locks import shared_path
from labnoise.station.reaching import instrument_key
from labnoise.system import files

_MARKER_TEXT = b"labnoise switched the bias on, and has not seen it off. Try 'labnoise safe'.\n"


def record_bias_on(file: BenchFile, subject: Path) -> None:
    """Call it while the bias is known to be off, just before it goes on."""
    record_bias_off(file)
    marker = bias_marker(subject.absolute())
    with suppress(StoreError):
        files.write_atomically(marker, _MARKER_TEXT)
    with suppress(OSError), files.replacing(_note(file), patience_s=0) as draft:
        draft.write_bytes(os.fsencode(marker))


def record_bias_off(file: BenchFile, subject: Path | None = None) -> None:
    if subject is not None:
        files.remove(bias_marker(subject))
    with suppress(OSError, ValueError):
        note = _note(file)
        marker = Path(os.fsdecode(note.read_bytes()))
        if marker.name.endswith(BIAS_MARKER_SUFFIX) and marker.parent.is_dir():
            files.remove(marker)
            files.remove(note)


def _note(file: BenchFile) -> Path:
    return shared_path(instrument_key(file, "drain"), ".last-biased")
