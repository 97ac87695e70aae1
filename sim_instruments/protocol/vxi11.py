"""A VXI-11 gateway: the core channel's remote procedure calls, in front of a GPIB bus."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.protocol.port import LinkLost, Port
from labnoise.sim_instruments.protocol.streams import Session

_CREATE_LINK, _WRITE, _READ, _READ_STATUS, _TRIGGER, _CLEAR = range(10, 16)
_REMOTE = 16
_LOCAL = 17
_LOCK = 18
_UNLOCK = 19
_DESTROY_LINK = 23
_NOT_ACCESSIBLE = 3
_INVALID_LINK = 4
_NOT_SUPPORTED = 8
_TIMEOUT = 15
_END_FLAG = 8
_TERMINATOR_FLAG = 128
_COUNT_REACHED = 1
_TERMINATOR_SEEN = 2
_END_SEEN = 4
_LAST_FRAGMENT = 1 << 31
_LARGEST_WRITE = 1 << 18


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes, at: int) -> tuple[bytes, int]:
    """A counted, padded string, and the place after it."""
    (count,) = struct.unpack_from(">I", data, at)
    return data[at + 4 : at + 4 + count], at + 4 + count + -count % 4


@dataclass
class _Link:
    port: Port
    boot: int
    written: bytes = b""
    unread: bytes = b""


class Vxi11Session(Session):
    """`devices` maps names such as "gpib0,8" or "inst0" to instruments.

    A read that would time out says so at once, and is charged to the bench's clock.
    """

    def __init__(self, devices: Mapping[str, Port], clock: VirtualClock) -> None:
        self._devices = devices
        self._clock = clock
        self._links: dict[int, _Link] = {}
        self._record = b""

    def awaits_reply(self, data: bytes) -> bool:
        return True

    def feed(self, data: bytes) -> bytes:
        data = self._with_unread(data)
        out = b""
        while len(data) >= 4:
            mark = int.from_bytes(data[:4])
            end = 4 + mark % _LAST_FRAGMENT
            if len(data) < end:
                break
            self._record = self._record + data[4:end]
            data = data[end:]
            if mark >= _LAST_FRAGMENT:
                record = self._record
                self._record = b""
                try:
                    reply = self._call(record)
                except struct.error:
                    raise LinkLost from None
                out += _words(_LAST_FRAGMENT | len(reply)) + reply
        self._unread = data
        return out

    def _call(self, record: bytes) -> bytes:
        call_id, _, _, _, _, procedure = struct.unpack_from(">6I", record)
        _, after_credentials = _opaque(record, 28)
        _, start = _opaque(record, after_credentials + 4)
        return _words(call_id, 1, 0, 0, 0, 0) + self._result(procedure, record[start:])

    def _result(self, procedure: int, args: bytes) -> bytes:
        if procedure == 0:
            return b""
        if procedure == _CREATE_LINK:
            return self._create_link(_opaque(args, 12)[0].decode("latin-1").lower())
        (number,) = struct.unpack_from(">I", args)
        if number not in self._links:
            return _words(
                _INVALID_LINK, *[0] * {_WRITE: 1, _READ: 2, _READ_STATUS: 1}.get(procedure, 0)
            )
        link = self._links[number]
        if procedure == _DESTROY_LINK:
            del self._links[number]
        elif link.boot != link.port.boots:
            raise LinkLost
        elif procedure == _WRITE:
            return self._write(link, args)
        elif procedure == _READ:
            return self._read(link, args)
        elif procedure == _READ_STATUS:
            status = link.port.poll()
            return (
                _words(_TIMEOUT, 0)
                if status is None
                else _words(0, status | 16 * bool(link.unread))
            )
        elif procedure == _TRIGGER:
            link.port.simulator.trigger()
        elif procedure == _CLEAR:
            link.written = link.unread = b""
            link.port.clear()
        elif procedure not in (_REMOTE, _LOCAL, _LOCK, _UNLOCK):
            return _words(_NOT_SUPPORTED)
        return _words(0)

    def _create_link(self, name: str) -> bytes:
        port = self._devices.get(name)
        if port is None or not port.reachable:
            return _words(_NOT_ACCESSIBLE, 0, 0, 0)
        number = max(self._links, default=0) + 1
        self._links[number] = _Link(port, port.boots)
        return _words(0, number, 0, _LARGEST_WRITE)

    def _write(self, link: _Link, args: bytes) -> bytes:
        (flags,) = struct.unpack_from(">I", args, 12)
        data, _ = _opaque(args, 16)
        *messages, link.written = (link.written + data).split(b"\n")
        if flags & _END_FLAG:
            messages = [*messages, link.written]
            link.written = b""
        for message in filter(bytes.strip, messages):
            link.unread = b""
            link.port.write(message)
        return _words(0, len(data))

    def _read(self, link: _Link, args: bytes) -> bytes:
        _, count, timeout_ms, _, flags, terminator = struct.unpack_from(">6I", args)
        waiting = link.unread or link.port.read()
        if not waiting:
            self._clock.charge(min(timeout_ms / 1000, 60.0))
            return _words(_TIMEOUT, 0, 0)
        data = waiting[:count]
        reason = 0
        if flags & _TERMINATOR_FLAG and (at := data.find(terminator & 255)) >= 0:
            data = data[: at + 1]
            reason = _TERMINATOR_SEEN
        link.unread = waiting[len(data) :]
        reason |= _COUNT_REACHED * (len(data) == count) | _END_SEEN * (not link.unread)
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)
