"""Run today's drivers against a transcript, with no instrument attached."""

from __future__ import annotations

import json
import threading
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labnoise.drivers import config
from labnoise.drivers.base import Driver
from labnoise.drivers.catalogue import BUILT_IN, built_in
from labnoise.drivers.first_release import on_first_release_bases
from labnoise.drivers.link import Connection, Link
from labnoise.drivers.registry import driver_class, role_of
from labnoise.drivers.transcript import VERSION, failure, plain
from labnoise.drivers.transport.base import UnusableError
from labnoise.errors import InputError, LabnoiseError

Event = dict[str, Any]

TABLES: dict[str, type[config.InstrumentConfig]] = {
    "vna": config.VnaConfig,
    "receiver": config.ReceiverConfig,
    "noise_source": config.NoiseSourceConfig,
    "lo": config.LoConfig,
    "switch": config.SwitchConfig,
    "supply": config.SupplyConfig,
    "thermometer": config.ThermometerConfig,
}
_START = '{"event": "start"'
_FIRST_RELEASE = 1  # a transcript's version
_SENDS_MORE = (
    "labnoise 0.1 made this transcript, and the built-in drivers send more than they did then. "
    "Record it again, or replay it with labnoise 0.1."
)
_FAILURES = {"TimeoutError": TimeoutError, "UnusableError": UnusableError}


class ReplayMismatch(AssertionError):
    """A driver did not do on the bus what the transcript says it did."""


@dataclass(frozen=True)
class Call:
    """One call of a driver. Each outcome is {"value": ...} or {"error": ..., "message": ...}."""

    line: int
    instrument: str
    method: str
    recorded: Event
    replayed: Event


def replay(path: str | Path) -> list[Call]:
    """Repeat every recorded call, feeding the drivers what the instruments sent at the time.

    Raises ReplayMismatch if a driver sends anything else. Calls that the recording process did
    not live to finish, or was interrupted in, are left out.

    In a transcript of labnoise 0.1, a lab's own driver replays as it did then. A built-in driver
    is left out, with a warning, from where it sends something else.
    """
    return [call for events in _recordings(Path(path)) for call in _replay(events)]


def _recordings(path: Path) -> list[list[Event]]:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    recordings: list[list[Event]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            event = {**json.loads(line), "line": number}
            if event["event"] == "start" and event["version"] <= VERSION:
                recordings.append([])
            recordings[-1].append(event)
        except (ValueError, TypeError, LookupError) as error:
            following = lines[number] if number < len(lines) else _START
            if not (recordings and following.startswith(_START)):  # as when cut short by a kill
                raise InputError(f"{path}, line {number}: not a transcript's line.") from error
    return recordings


def _replay(events: list[Event]) -> Iterator[Call]:
    tapes: dict[str, _Tape] = defaultdict(_Tape)
    connections: dict[str, Connection] = {}
    drivers: dict[str, Driver[Any]] = {}
    begun: dict[str, Event] = {}
    is_old = events[0]["version"] == _FIRST_RELEASE
    left_out: set[str] = set()  # addresses
    for event in events:
        kind = event["event"]
        name = event.get("name", "")
        address = event.get("address", "")
        if kind == "driver":
            fresh = Connection(tapes[address], address, threading.RLock())
            connection = connections.setdefault(address, fresh)
            drivers[name] = _driver(name, event["table"], connection, is_old)
        elif kind == "call":
            begun[name] = event
        elif kind == "return" and drivers[name].link.address not in left_out:
            driver = drivers[name]
            try:
                yield from _repeat(driver, begun.pop(name), event, tapes[driver.link.address])
            except ReplayMismatch as mismatch:
                if not is_old:
                    raise
                _excuse_if_built_in(driver, mismatch)
                left_out.add(driver.link.address)
        elif kind not in ("start", "return"):
            tapes[address].events.append(event)


def _excuse_if_built_in(driver: Driver[Any], mismatch: ReplayMismatch) -> None:
    """Warn of a built-in driver's mismatch with an old transcript, and raise a lab's own."""
    model = driver.config.model
    role = role_of(driver.name, model)
    if model in BUILT_IN[role]:
        text = f"The calls of the {driver.name} ({model}) are left out: {mismatch}. {_SENDS_MORE}"
        warnings.warn(text, stacklevel=5)  # at the caller of `replay`
        return
    if not any(isinstance(driver, built_in(role, name)) for name in BUILT_IN[role]):
        raise mismatch
    raise ReplayMismatch(f"{mismatch}. This driver extends a built-in one. {_SENDS_MORE}")


def _driver(name: str, table: Event, connection: Connection, is_old: bool) -> Driver[Any]:
    is_on_a_part = name.startswith("thermometers.")
    form = config.PartThermometerConfig if is_on_a_part else TABLES[role_of(name, table["model"])]
    settings = form.model_validate(table)
    kind = driver_class(name, settings.model)
    if is_old:
        kind = on_first_release_bases(kind)
    return kind(settings, Link(name, connection, 0.0, kind.framing.write_end), _NoWaiting())


def _repeat(driver: Driver[Any], call: Event, ending: Event, tape: _Tape) -> Iterator[Call]:
    if call["method"].startswith("_"):
        raise InputError(f"Line {call['line']} of the transcript is not a driver's call.")
    if ending.get("interrupted"):
        if tape.events:
            driver.link.disconnect()
        tape.events.clear()
        return
    try:
        replayed = {
            "value": plain(getattr(driver, call["method"])(*call["args"], **call["kwargs"]))
        }
    except LabnoiseError as error:
        replayed = failure(error)
    if tape.events:
        raise ReplayMismatch(f"line {tape.events[0]['line']}: the driver stopped before this")
    recorded: Event = {key: ending[key] for key in ("value", "error", "message") if key in ending}
    yield Call(call["line"], driver.name, call["method"], recorded, replayed)


class _NoWaiting:
    def time(self) -> float:
        return 0.0

    monotonic = time

    def sleep(self, seconds: float) -> None:
        """The replies are already there."""


class _Tape:
    """A transport that plays recorded events."""

    def __init__(self) -> None:
        self.events: deque[Event] = deque()

    def open(self) -> None:
        self._play("open")

    def close(self, broken: bool) -> None:
        """Closing is not recorded."""

    def write(self, data: bytes) -> None:
        self._play("write", plain(data))

    def wait_until_sent(self) -> None:
        self._play("wait_until_sent")

    def read_line(self, timeout_s: float) -> bytes:
        return str(self._play("read_line")).encode("latin-1")

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        data = str(self._play("read_exactly")).encode("latin-1")
        following = self.events[0] if self.events else {}
        if following.get("event") == "read_line" and not following.get("received", "?").strip():
            self.events.popleft()  # a block's final newline, which a driver need not read
        return data

    def poll(self) -> int:
        return int(self._play("poll"))

    def _play(self, kind: str, sent: str | None = None) -> Any:
        if not self.events:
            raise ReplayMismatch(f"the driver goes on with {kind} {sent!r}, which is not recorded")
        event = self.events.popleft()
        if (event["event"], event.get("sent")) != (kind, sent):
            raise ReplayMismatch(
                f"line {event['line']} has {event['event']} {event.get('sent')!r}, "
                f"but the driver did {kind} {sent!r}"
            )
        if "error" in event:
            raise _FAILURES.get(event["error"], OSError)(event["message"])
        return event.get("received")
