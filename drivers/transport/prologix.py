"""GPIB through a Prologix adapter or a clone such as the AR488, with our own ++ commands.

pyvisa-py's Prologix resources cannot trigger, poll and then read, so the adapter is opened as a
plain socket or serial port.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress

from labnoise.drivers.transport.base import PADDING, BufferedTransport

_DO_NOT_SAVE = b"++savecfg 0\n"  # spares a Prologix's EEPROM. To an AR488 it means "save now"
_SETUP = b"++mode 1\n++auto 0\n++eos 2\n++eoi 1\n++eot_enable 0\n++read_tmo_ms 3000\n"
_ASK_AGAIN_S = 0.5  # an Arduino restarts when its port is opened, and is deaf for about 2 s
_ONE_READ_S = 3.5  # the adapter gives up silently after 3 s, its longest timeout
_NEEDS_ESCAPE = re.compile(rb"[\r\n\x1b+]")
_MOST_STALE_LINES = 5000
_NO_VERSION = "the Prologix adapter does not answer ++ver"


class PrologixAdapter:
    """One adapter, shared by the instruments on its bus."""

    def __init__(self, port: BufferedTransport, timeout_s: float) -> None:
        self.port = port
        self._timeout_s = timeout_s
        self._open = False
        self._version = b""
        self._addressed: int | None = None
        self._users: set[int] = set()

    def address(self, device: int) -> None:
        self._users.add(device)
        if not self._open:
            self.port.close(broken=True)
            self.port.open()
            self._version = self._learn_version()
            is_genuine = b"PROLOGIX" in self._version.upper() and b"AR488" not in self._version
            self.port.write(_DO_NOT_SAVE + _SETUP if is_genuine else _SETUP)
            self._open = True
            self._addressed = None
        if device != self._addressed:
            self._addressed = None
            self.catch_up(b"++addr %d\n" % device)
            self._addressed = device

    def catch_up(self, commands: bytes = b"") -> None:
        """Wait until the adapter has done all it was told, dropping what it sends meanwhile."""
        self.port.write(commands + b"++ver\n")
        for _ in range(_MOST_STALE_LINES):
            if self._next_line().endswith(self._version):
                return
        raise OSError(_NO_VERSION)

    def leave(self, device: int, broken: bool) -> None:
        """After a fault the connection goes too: another instrument must not get the late reply."""
        self._users.discard(device)
        if broken or not self._users:
            self._open = False
            self.port.close(broken)

    def _learn_version(self) -> bytes:
        """The reply to ++ver, which later marks that the adapter has caught up.

        Clones word it as they like, and a late reply or a start-up message may come first. So
        it is asked for twice, and is the first line that comes twice.
        """
        for attempt in range(math.ceil((self._timeout_s + _ONE_READ_S) / _ASK_AGAIN_S)):
            self.port.write(b"++ver\n++ver\n")
            with suppress(TimeoutError):
                version = self._repeated_line()
                while attempt and self.port.wait_for_reply(_ASK_AGAIN_S):
                    self._next_line()  # answers to the earlier attempts
                return version
        raise OSError(_NO_VERSION)

    def _repeated_line(self) -> bytes:
        previous = b""
        for _ in range(_MOST_STALE_LINES):
            if not self.port.wait_for_reply(_ASK_AGAIN_S):
                raise TimeoutError
            line = self._next_line()
            if line == previous and re.search(rb"[A-Za-z]{2}", line):
                return line
            previous = line
        raise OSError(_NO_VERSION)

    def _next_line(self) -> bytes:
        return self.port.read_line(self._timeout_s + _ONE_READ_S).strip(PADDING)


class PrologixTransport:
    """One instrument behind an adapter."""

    def __init__(self, adapter: PrologixAdapter, device: int, timeout_s: float) -> None:
        self._adapter = adapter
        self._port = adapter.port
        self._device = device
        self._timeout_s = timeout_s
        self._talking = False

    def open(self) -> None:
        self._send(b"++clr\n")

    def close(self, broken: bool) -> None:
        self._adapter.leave(self._device, broken)

    def write(self, data: bytes) -> None:
        self._send(_NEEDS_ESCAPE.sub(b"\x1b\\g<0>", data.rstrip(b"\r\n")) + b"\n")

    def wait_until_sent(self) -> None:
        self._adapter.address(self._device)
        self._adapter.catch_up()

    def read_line(self, timeout_s: float) -> bytes:
        self._start_talking(timeout_s)
        return self._port.read_line(self._timeout_s)

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        self._start_talking(timeout_s)
        return self._port.read_exactly(count, self._timeout_s)

    def poll(self) -> int:
        self._send(b"++spoll\n")
        if not self._port.wait_for_reply(self._timeout_s):
            raise TimeoutError
        reply = self._port.read_line(self._timeout_s).strip(PADDING)
        if not reply.isdigit() or int(reply) > 255:
            raise OSError(f"the serial poll gave {reply!r}")
        return int(reply)

    def _send(self, data: bytes) -> None:
        self._adapter.address(self._device)
        self._talking = False
        self._port.write(data)

    def _start_talking(self, timeout_s: float) -> None:
        """Ask for the reply once, or again and again if it takes longer than the adapter waits."""
        if self._talking:
            return
        for _ in range(math.ceil(timeout_s / _ONE_READ_S)):
            self._send(b"++read eoi\n")
            if self._port.wait_for_reply(min(timeout_s, _ONE_READ_S)):
                self._talking = True
                return
        raise TimeoutError
