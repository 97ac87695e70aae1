"""The log file beside a run. One that is slow or cannot be written never holds up the work."""

from __future__ import annotations

import logging
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from labnoise.sequences.control import log
from labnoise.station.output import BRIEF_PATIENCE_S, BackgroundWriter
from labnoise.system.files import open_unfollowed

_LINES_KEPT = 10_000  # while the file cannot be written
_PATIENCE_S = 3 * BRIEF_PATIENCE_S

# Two benches may be measured from two threads, and each run has its own log.
_current: ContextVar[logging.Handler | None] = ContextVar("run log", default=None)


class _Handler(logging.Handler):
    """Opens the file for each write, so that the lines follow when a lost folder comes back."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        self.writer = BackgroundWriter(self._append)
        self._path = path.absolute()
        self._unwritten: deque[str] = deque(maxlen=_LINES_KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        if _current.get() is self:
            self.writer.write(self.format(record) + "\n")

    def _append(self, line: str) -> None:
        self._unwritten.append(line)
        descriptor = open_unfollowed(self._path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        with os.fdopen(descriptor, "a", encoding="utf-8", errors="replace") as file:
            file.writelines(self._unwritten)
        self._unwritten.clear()


@contextmanager
def logging_beside(subject: Path) -> Iterator[None]:
    """Append what happens to SUBJECT.log."""
    handler = _Handler(subject.with_name(subject.name + ".log"))
    token = _current.set(handler)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        _current.reset(token)
        handler.writer.drain(lambda: _PATIENCE_S)
        handler.close()
