"""Bytes to and from one instrument.

Transports raise TimeoutError when nothing comes, OSError when the connection fails, and
UnusableError when it never could work. `Link` turns those into errors for users.
"""

from __future__ import annotations

import re
import socket
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

PADDING = b"\x00\r\n\t "
_LONGEST_LINE = 1 << 22


class UnusableError(Exception):
    """The address, or the software behind it, cannot do what is needed."""


@dataclass(frozen=True)
class Framing:
    """How an instrument ends its messages, and what its serial port needs."""

    write_end: bytes = b"\n"
    read_end: bytes = b"\n"
    stop_bits: int = 1
    dtr_dsr: bool = False


class Transport(Protocol):
    def open(self) -> None:
        """Connect, dropping whatever the instrument still had to say where that is possible."""

    def close(self, broken: bool) -> None:
        """Never raises. If `broken`, a reply may be on its way and the peer may be gone."""

    def write(self, data: bytes) -> None: ...

    def wait_until_sent(self) -> None:
        """Return once what was written has reached the instrument."""

    def read_line(self, timeout_s: float) -> bytes:
        """Up to the next terminator, which is dropped."""

    def read_exactly(self, count: int, timeout_s: float) -> bytes: ...

    def poll(self) -> int:
        """The status byte, by serial poll."""


class BufferedTransport(ABC):
    """Cuts lines and counted blocks out of whatever pieces a connection delivers."""

    def __init__(self, line_ends: bytes) -> None:
        self._line_end = re.compile(b"[" + re.escape(line_ends) + b"]")
        self._buffer = bytearray()
        self._message_ended = False  # by EOI or its like, which also ends a line

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def close(self, broken: bool) -> None: ...

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        """Some bytes, without waiting for more than `count` or, if that is None, a line."""

    def write(self, data: bytes) -> None:
        self._buffer.clear()  # it cannot be the answer to what has not been asked yet
        self._message_ended = False
        self._send(data)

    def wait_until_sent(self) -> None:
        return

    def read_line(self, timeout_s: float) -> bytes:
        while not (end := self._line_end.search(self._buffer)):
            if self._message_ended and self._buffer:
                return self._take(len(self._buffer))
            if len(self._buffer) > _LONGEST_LINE:
                raise OSError("the reply does not end")
            self._buffer += self._receive(None, timeout_s)
        return self._take(end.end())[:-1]

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        while len(self._buffer) < count:
            self._buffer += self._receive(count - len(self._buffer), timeout_s)
        return self._take(count)

    def wait_for_reply(self, timeout_s: float) -> bool:
        """Whether something other than padding arrives in time. None of it is lost either way."""
        while not self._buffer.lstrip(PADDING):
            self._buffer.clear()
            try:
                self._buffer += self._receive(1, timeout_s)
            except TimeoutError:
                return False
        return True

    def poll(self) -> int:
        raise UnusableError(
            "this instrument needs a serial poll, which a socket or serial port cannot make. "
            "Use a GPIB, VXI-11 or Prologix address"
        )

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data


def serial_line_ends(framing: Framing) -> bytes:
    """On RS-232 the front panel chooses among CR, LF and both, so either ends a line."""
    return b"\r\n" if framing.read_end == b"\n" else framing.read_end


def turn_nagle_off(connection: object) -> None:
    """With Nagle's algorithm on, a command followed by a query takes 40 ms."""
    if isinstance(connection, socket.socket):
        with suppress(OSError):  # a refused connection; the first write will say so
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
