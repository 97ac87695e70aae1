"""A record of all traffic, one JSON object a line, which `replay` can run again.

| event                                             | holds                                  |
|---------------------------------------------------|----------------------------------------|
| start                                             | the format's version                   |
| driver                                            | a table of the bench file              |
| call                                              | a driver's method and its arguments    |
| open, write, wait_until_sent, read_line, ... poll | bytes as Latin-1 text, or the failure  |
| return                                            | what the call gave, or the error       |
"""

from __future__ import annotations

import dataclasses
import json
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from labnoise.drivers.base import Driver
from labnoise.drivers.errors import DriverError
from labnoise.drivers.roles import Clock
from labnoise.drivers.transport.base import Transport
from labnoise.errors import InputError

VERSION = 2  # labnoise 0.1 wrote 1: the same lines, from drivers that sent less
_T = TypeVar("_T")
_OFFLINE = {"grid", "sweep_time_s", "tunable", "usable_averages", "reading_time_s"}


def plain(value: Any) -> Any:
    """A value as JSON holds it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {key: plain(item) for key, item in vars(value).items()}
    if isinstance(value, np.ndarray | np.generic):
        return (
            np.stack([value.real, value.imag], -1).tolist()
            if np.iscomplexobj(value)
            else value.tolist()
        )
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.decode("latin-1") if isinstance(value, bytes) else value


def failure(error: BaseException) -> dict[str, Any]:
    return {"error": type(error).__name__, "message": str(error)}


class Transcript:
    """Appends to a file, from the first call on. A full disk ends the record, never the call:
    the bias must still go off."""

    def __init__(self, path: Path, clock: Clock) -> None:
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"transcript: cannot write {path}; name a file in an existing folder")
        self._path = path
        self._clock = clock
        self._lock = threading.RLock()
        self._heading: list[dict[str, Any]] = [{"event": "start", "version": VERSION}]
        self._file: IO[str] | None = None
        self._failed = False

    def of_transport(self, transport: Transport, address: str) -> Transport:
        return _RecordedTransport(transport, address, self)

    def of_driver(self, driver: Driver[Any]) -> Any:
        table = driver.config.model_dump(mode="json")
        self._heading.append(
            {"event": "driver", "name": driver.name, "address": driver.link.address, "table": table}
        )
        return _RecordedDriver(driver, self)

    def note(self, **event: Any) -> None:
        with self._lock:
            if self._failed:
                return
            lines = [*self._heading, {**event, "time": self._clock.time()}]
            self._heading = []
            try:
                if self._file is None:
                    self._file = self._path.open("a", encoding="utf-8")
                    self._file.write("\n" if self._file.tell() else "")  # after a line cut short
                self._file.write("".join(json.dumps(line, default=str) + "\n" for line in lines))
                self._file.flush()
            except OSError as error:
                self._failed = True
                logging.getLogger(__name__).warning("The transcript stops here: %s", error)

    @property
    def has_begun(self) -> bool:
        return not self._heading

    def close(self) -> None:
        with self._lock, suppress(OSError):
            file = self._file
            self._file = None
            if file:
                file.close()


class _RecordedDriver:
    def __init__(self, driver: Driver[Any], transcript: Transcript) -> None:
        self._driver = driver
        self._transcript = transcript

    def __getattr__(self, method: str) -> Any:
        found = getattr(self._driver, method)
        unused = method == "close" and not self._transcript.has_begun
        if not callable(found) or method in _OFFLINE or unused:
            return found

        def call(*args: Any, **kwargs: Any) -> Any:
            note = self._transcript.note
            name = self._driver.name
            keywords = {key: plain(value) for key, value in kwargs.items()}
            note(event="call", name=name, method=method, args=plain(args), kwargs=keywords)
            try:
                result = found(*args, **kwargs)
            except BaseException as error:
                interrupted = not isinstance(error, DriverError | InputError)
                note(event="return", name=name, interrupted=interrupted, **failure(error))
                raise
            note(event="return", name=name, value=plain(result))
            return result

        return call


class _RecordedTransport:
    def __init__(self, transport: Transport, address: str, transcript: Transcript) -> None:
        self._transport = transport
        self._address = address
        self._transcript = transcript

    def open(self) -> None:
        self._record("open", self._transport.open)

    def close(self, broken: bool) -> None:
        self._transport.close(broken)

    def write(self, data: bytes) -> None:
        self._record("write", lambda: self._transport.write(data), sent=plain(data))

    def wait_until_sent(self) -> None:
        self._record("wait_until_sent", self._transport.wait_until_sent)

    def read_line(self, timeout_s: float) -> bytes:
        return self._record("read_line", lambda: self._transport.read_line(timeout_s))

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        return self._record("read_exactly", lambda: self._transport.read_exactly(count, timeout_s))

    def poll(self) -> int:
        return self._record("poll", self._transport.poll)

    def _record(self, event: str, action: Callable[[], _T], **details: str) -> _T:
        try:
            result = action()
        except BaseException as error:
            self._transcript.note(event=event, address=self._address, **details, **failure(error))
            raise
        received = {} if result is None else {"received": plain(result)}
        self._transcript.note(event=event, address=self._address, **details, **received)
        return result
