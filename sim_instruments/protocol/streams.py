"""Byte streams: an instrument's own socket or serial line, and a Prologix GPIB adapter."""

from __future__ import annotations

import re
from collections.abc import Mapping

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.protocol.port import LinkLost, Port

_LONGEST_MESSAGE = 1 << 20
_PROLOGIX_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
_PROLOGIX_SETTINGS = {
    # name: (value at power-up, highest)
    "mode": (1, 1),
    "addr": (0, 30),
    "auto": (0, 1),
    "eoi": (1, 1),
    "eos": (0, 3),
    "eot_enable": (0, 1),
    "eot_char": (0, 255),
    "read_tmo_ms": (500, 3000),
    "savecfg": (1, 1),
}


class Session:
    """One client's connection."""

    greeting = b""
    _unread = b""

    def feed(self, data: bytes) -> bytes:
        """Take what has arrived and return what to send. Raises LinkLost to hang up."""
        raise NotImplementedError

    def awaits_reply(self, data: bytes) -> bool:
        """Whether the client is likely to be waiting, so that nothing of its was sent later."""
        return any(word in data for word in (b"?", b"print", b"OUTP", b"++read", b"++spoll"))

    def _with_unread(self, data: bytes) -> bytes:
        data = self._unread + data
        self._unread = b""
        if len(data) > _LONGEST_MESSAGE:
            raise LinkLost
        return data


class LineSession(Session):
    """A raw socket or a serial line. Several messages may come at once, or one in pieces."""

    def __init__(self, port: Port, serial: bool) -> None:
        self._port = port
        self._serial = serial
        self._boot = port.boots
        self._line_end = re.compile(b"[" + port.simulator.line_ends + b"]")
        if not serial:
            self.greeting = port.simulator.greeting
            port.overdue()  # it went to the connection that asked for it

    def feed(self, data: bytes) -> bytes:
        if not self._serial and self._boot != self._port.boots:
            raise LinkLost
        *messages, self._unread = self._line_end.split(self._with_unread(data))
        out = b""
        for message in messages:
            if message.strip() or self._port.simulator.line_ends == b"\r":
                self._port.write(message)
                out += self._port.replies()
        return out


class Adapter:
    """A Prologix adapter, which keeps its settings from one connection to the next."""

    def __init__(self, bus: Mapping[int, Port], clock: VirtualClock) -> None:
        self.bus = bus
        self.clock = clock
        self.settings = {name: value for name, (value, _) in _PROLOGIX_SETTINGS.items()}

    def take(self, line: bytes) -> bytes:
        port = self.bus.get(self.settings["addr"])
        if port is not None and not port.reachable:
            port = None  # the adapter and the rest of the bus still work
        if line.startswith(b"++"):
            name, *args = line[2:].decode("latin-1").lower().split() or [""]
            return self._command(name, args, port)
        if port is not None:
            port.write(re.sub(rb"\x1b(.)|\+", rb"\1", line, flags=re.DOTALL))
        return self._read(port) if self.settings["auto"] else b""

    def _command(self, name: str, args: list[str], port: Port | None) -> bytes:
        if name in self.settings:
            if not args:
                return b"%d\r\n" % self.settings[name]
            if args[0].isdecimal() and int(args[0][:6]) <= _PROLOGIX_SETTINGS[name][1]:
                self.settings[name] = int(args[0])
        elif name == "ver":
            return b"Prologix GPIB-ETHERNET Controller version 01.06.06.00 (simulated)\r\n"
        elif name == "read":
            return self._read(port)
        elif name == "spoll":
            polled = self.bus.get(int(args[0][:6])) if args and args[0].isdecimal() else port
            status = polled.poll() if polled and polled.reachable else None
            return b"" if status is None else b"%d\r\n" % status
        elif name not in ("clr", "trg", "loc", "llo", "ifc"):
            return b"Unrecognized command\r\n"
        elif port is not None and name == "clr":
            port.clear()
        elif port is not None and name == "trg":
            port.simulator.trigger()
        return b""

    def _read(self, port: Port | None) -> bytes:
        """A read that times out ends in silence."""
        reply = port.read() if port else b""
        if not reply:
            self.clock.charge(self.settings["read_tmo_ms"] / 1000)
        elif self.settings["eot_enable"]:
            reply += bytes([self.settings["eot_char"]])
        return reply


class PrologixSession(Session):
    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter

    def feed(self, data: bytes) -> bytes:
        data = self._with_unread(data)
        out = b""
        start = 0
        while match := _PROLOGIX_LINE.match(data, start):
            start = match.end()
            if match[1]:
                out += self._adapter.take(match[1])
        self._unread = data[start:]
        return out
