"""A driver's conversation with its instrument: commands, numbers and blocks."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from labnoise.drivers.errors import DriverError, FatalError, TransientError
from labnoise.drivers.transport.base import PADDING, Transport, UnusableError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_MOST_SKIPPED = 5000  # blank or stale lines before a reply


class Connection:
    """One transport, shared by the drivers of one instrument. `count` is its openings so far."""

    def __init__(self, transport: Transport, address: str, lock: threading.RLock) -> None:
        self.transport = transport
        self.address = address
        self.lock = lock
        self.is_open = False
        self.count = 0

    def open(self) -> None:
        self.transport.open()
        self.count += 1
        self.is_open = True

    def close(self, broken: bool) -> None:
        self.is_open = False
        self.transport.close(broken)


class Link:
    """Connects when needed, and calls `on_connect` on every new connection.

    Anything that interrupts an exchange, even Ctrl-C, drops the connection, so a late reply is
    never taken for the answer to the next question. `busy_s` is how long the instrument is
    expected to work before it answers; twice that is added to the timeout.
    """

    def __init__(self, name: str, connection: Connection, timeout_s: float, end: bytes) -> None:
        self.name = name
        self.timeout_s = timeout_s
        self.on_connect: Callable[[], None] = lambda: None
        self._connection = connection
        self._transport = connection.transport
        self._end = end
        self._greeted = 0
        self._last_command = ""

    @property
    def address(self) -> str:
        return self._connection.address

    @property
    def lock(self) -> threading.RLock:
        """Held to keep other threads off the instrument."""
        return self._connection.lock

    def beside(self, timeout_s: float, end: bytes) -> Link:
        """Another link on the same connection."""
        return Link(self.name, self._connection, timeout_s, end)

    @property
    def is_connected(self) -> bool:
        return self._connection.is_open and self._greeted == self._connection.count

    @contextmanager
    def exchange(self) -> Iterator[None]:
        """Connect if need be, and keep other threads off the instrument meanwhile."""
        with self._connection.lock:
            try:
                if not self.is_connected:
                    self._connect()
                yield
            except BaseException as error:
                if isinstance(error, TransientError) or not isinstance(error, DriverError):
                    self.disconnect(broken=True)
                if isinstance(error, OSError | UnusableError):
                    raise self._explained(error) from error
                raise

    def connect(self) -> None:
        with self.exchange():
            pass

    def disconnect(self, broken: bool = False) -> None:
        with self._connection.lock:
            if self._connection.is_open:
                self._connection.close(broken)

    def write(self, command: str) -> None:
        with self.exchange():
            self._write(command)

    def wait_until_sent(self) -> None:
        with self.exchange():
            self._transport.wait_until_sent()

    def read(self, busy_s: float = 0.0) -> str:
        """The next line that is not blank, without its padding."""
        with self.exchange():
            return self._read(busy_s)

    def query(self, command: str, busy_s: float = 0.0) -> str:
        with self.exchange():
            self._write(command)
            return self._read(busy_s)

    def query_until(self, command: str, pattern: str) -> str:
        """The first reply that matches, dropping late replies to earlier questions."""
        with self.exchange():
            self._write(command)
            for _ in range(_MOST_SKIPPED):
                if re.search(pattern, reply := self._read(0.0)):
                    return reply
            raise self.garbled(reply)

    def query_numbers(self, command: str, count: int, busy_s: float = 0.0) -> list[float]:
        """Exactly `count` numbers, between commas, semicolons or tabs."""
        reply = self.query(command, busy_s)
        fields = [field.strip() for field in re.split("[,;\t]", reply)]
        if len(fields) != count or not all(map(_NUMBER.fullmatch, fields)):
            raise self.garbled(reply)
        return [float(field) for field in fields]

    def query_number(self, command: str, busy_s: float = 0.0) -> float:
        return self.query_numbers(command, 1, busy_s)[0]

    def query_flag(self, command: str) -> bool:
        reply = self.query(command)
        if reply.upper() in ("ON", "TRUE", "OFF", "FALSE"):
            return reply.upper() in ("ON", "TRUE")
        if not _NUMBER.fullmatch(reply) or float(reply) not in (0, 1):
            raise self.garbled(reply)
        return float(reply) == 1

    def query_block(self, command: str, size: int, style: Literal["ieee", "hp"] = "ieee") -> bytes:
        """A binary block of `size` bytes, read by its length since data may hold any byte.

        Some instruments end a block with a newline and some do not, so none is waited for.
        """
        with self.exchange():
            self._write(command)
            length = self._block_length(style, size)
            if length != size:
                raise self.fault(f"{command!r} gave {length} bytes, not the {size} expected")
            return self._transport.read_exactly(size, self.timeout_s)

    def poll(self) -> int:
        with self.exchange():
            return self._transport.poll()

    def fault(self, message: str) -> TransientError:
        """An error to raise. The connection is dropped, so the next use sets up afresh."""
        self.disconnect(broken=True)
        return TransientError(self.name, f"{message} ({self.address})")

    def garbled(self, reply: str | bytes) -> TransientError:
        return self.fault(f"cannot understand the reply {reply[:80]!r} to {self._last_command!r}")

    def _connect(self) -> None:
        self._last_command = ""
        try:
            if not self._connection.is_open:
                self._connection.open()
            self._greeted = self._connection.count
            self.on_connect()
        except BaseException:
            self._connection.close(broken=True)
            raise

    def _write(self, command: str) -> None:
        self._last_command = command
        self._transport.write(command.encode("ascii") + self._end)

    def _read(self, busy_s: float) -> str:
        for _ in range(_MOST_SKIPPED):
            line = self._transport.read_line(self.timeout_s + 2 * busy_s)
            if text := line.replace(b"\0", b"").strip(PADDING):
                return text.decode("latin-1")
        raise self.garbled("")

    def _block_length(self, style: str, expected: int) -> int:
        def take(count: int) -> bytes:
            return self._transport.read_exactly(count, self.timeout_s)

        for _ in range(_MOST_SKIPPED):
            if (first := take(1)) not in PADDING:
                break
        if first != b"#":
            raise self.garbled(first)
        kind = take(1)
        if style == "hp" and kind == b"A":
            return int.from_bytes(take(2), "big")
        if style == "ieee" and kind == b"0":  # a block that does not state its length
            return expected
        digits = take(int(kind)) if style == "ieee" and kind in b"123456789" else b""
        if not digits.isdigit():
            raise self.garbled(first + kind + digits)
        return int(digits)

    def _explained(self, error: Exception) -> DriverError:
        if isinstance(error, UnusableError):
            return FatalError(self.name, f"cannot use {self.address}: {error}")
        if isinstance(error, TimeoutError) and self._last_command:
            problem = f"no reply from {self.address} to {self._last_command!r}"
        else:
            problem = f"cannot reach {self.address}: {str(error) or 'timed out'}"
        return TransientError(self.name, f"{problem}. Check its power, cable and address")
