"""Output that never makes its writer wait.

A full pipe, Ctrl-S, selected text in a Windows console or a slow network folder blocks whoever
writes to it. So the text is queued, and a thread of its own does the writing.
"""

from __future__ import annotations

import io
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache, partial
from typing import Any, TextIO

READER_PATIENCE_S = 20.0  # how long finished work waits for a reader who takes nothing
BRIEF_PATIENCE_S = 1.0  # the same, once the work has been told to stop
_BUSY_BACKLOG = 1000  # pieces of text; beyond it, those that the next one replaces are dropped
_MOST_BACKLOG = 100_000  # beyond it the oldest are dropped; five for each bias of the largest run
_POLL_S = 0.005


class BackgroundWriter:
    """Hands text to `sink`, in order. Text that `sink` refuses with an error is lost."""

    def __init__(self, sink: Callable[[str], None]) -> None:
        self._sink = sink
        self._backlog: deque[str] = deque(maxlen=_MOST_BACKLOG)
        self._guard = threading.Lock()
        self._thread: threading.Thread | None = None
        self._waiting_since_s: float | None = None  # when `drain` began to see no progress

    def write(self, text: str, *, transient: bool = False) -> None:
        """`transient` text, such as a progress bar, is dropped if the reader is far behind."""
        with self._guard:
            if transient and len(self._backlog) > _BUSY_BACKLOG:
                return
            self._backlog.append(text)
            if not self._is_writing():
                self._thread = threading.Thread(target=self._write_backlog, daemon=True)
                self._thread.start()

    def drain(self, patience_s: Callable[[], float]) -> None:
        """Wait until all is written, or until nothing has been for `patience_s()`."""
        while self._is_writing():
            since_s = self._waiting_since_s
            if since_s is None:
                self._waiting_since_s = time.monotonic()
            elif time.monotonic() - since_s > patience_s():
                return
            time.sleep(_POLL_S)

    def _is_writing(self) -> bool:
        thread = self._thread
        return thread is not None and thread.is_alive()

    def _write_backlog(self) -> None:
        while True:
            with self._guard:
                self._waiting_since_s = None
                if not self._backlog:
                    self._thread = None
                    return
                text = self._backlog.popleft()
            with suppress(OSError, ValueError):  # a closed pipe or terminal, or a full disk
                self._sink(text)


def writer_for(stream: TextIO | None) -> BackgroundWriter:
    """The writer of `sys.stdout` or `sys.stderr`, whatever has been put in their place."""
    if stream is None:  # as under pythonw.exe
        return BackgroundWriter(lambda text: None)
    if stream is sys.__stdout__ or stream is sys.__stderr__:
        return _standard_writer(stream)
    return BackgroundWriter(partial(_write_and_flush, stream))


@cache
def _standard_writer(stream: Any) -> BackgroundWriter:
    """Writes past the stream's buffer: a thread blocked in that would keep Python from exiting."""
    unbuffered = getattr(stream.buffer, "raw", stream.buffer)

    def write(text: str) -> None:
        data = text.replace("\n", os.linesep).encode(stream.encoding, "replace")
        while data:
            written = unbuffered.write(data)
            if written is None:  # a full pipe that does not block
                time.sleep(_POLL_S)
            data = data[written or 0 :]

    return BackgroundWriter(write)


def _write_and_flush(stream: TextIO, text: str) -> None:
    stream.write(text)
    stream.flush()


def is_terminal(stream: TextIO | None) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        return stream is not None and stream.isatty()
    return False


def write_last_words(stream: TextIO | None, text: str, patience_s: float) -> None:
    """Write, and wait for the reader, but not for ever."""
    writer = writer_for(stream)
    writer.write(text)
    writer.drain(lambda: patience_s)


class _QueuedStream(io.TextIOBase):
    """Stands in for a stream, and looks like it to `rich`, but hands all text to its writer."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.writer = writer_for(stream)

    def write(self, text: str) -> int:
        self.writer.write(text)
        return len(text)

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        return is_terminal(self._stream) and sys.platform != "win32"  # which may lack ANSI colours


@contextmanager
def printed_without_blocking(
    patience_s: Callable[[], float] = lambda: READER_PATIENCE_S,
) -> Iterator[None]:
    """Queue whatever the block prints, by any library and on any thread, and drain it after."""
    out: Any = _QueuedStream(sys.stdout)
    err: Any = _QueuedStream(sys.stderr)
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        out.writer.drain(patience_s)
        err.writer.drain(patience_s)
