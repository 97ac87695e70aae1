"""Run today's drivers against a transcript, with no instrument attached."""

from __future__ import annotations

import json
import threading
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labnoise.drivers import config
from labnoise.drivers.base import Driver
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
    for event in events:
        kind = event["event"]
        name = event.get("name", "")
        address = event.get("address", "")
        if kind == "driver":
            fresh = Connection(tapes[address], address, threading.RLock())
            drivers[name] = _driver(name, event["table"], connections.setdefault(address, fresh))
        elif kind == "call":
            begun[name] = event
        elif kind == "return":
            driver = drivers[name]
            yield from _repeat(driver, begun.pop(name), event, tapes[driver.link.address])
        elif kind != "start":
            tapes[address].events.append(event)


def _driver(name: str, table: Event, connection: Connection) -> Driver[Any]:
    is_on_a_part = name.startswith("thermometers.")
    form = config.PartThermometerConfig if is_on_a_part else TABLES[role_of(name, table["model"])]
    settings = form.model_validate(table)
    kind = driver_class(name, settings.model)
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
