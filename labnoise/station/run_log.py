"""The log file beside a run."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labnoise.sequences.control import log


class _Handler(logging.FileHandler):
    """A log that cannot be written must never keep the bias from going off."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        pass


@contextmanager
def logging_beside(subject: Path) -> Iterator[None]:
    """Append what happens to SUBJECT.log."""
    path = subject.with_name(subject.name + ".log")
    handler = _Handler(path, encoding="utf-8", errors="replace", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        with suppress(OSError):
            handler.close()
