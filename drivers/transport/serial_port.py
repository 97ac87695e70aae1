"""A serial port, or a URL such as socket://host:port, straight through pyserial."""

from __future__ import annotations

import socket
from contextlib import suppress
from typing import Any

import serial

from labnoise.drivers.transport.base import (
    BufferedTransport,
    Framing,
    UnusableError,
    serial_line_ends,
    turn_nagle_off,
)


class SerialTransport(BufferedTransport):
    """Reopening a port does not stop a late reply: each driver's greeting reads past it."""

    def __init__(self, address: str, framing: Framing, timeout_s: float, baud: int) -> None:
        super().__init__(serial_line_ends(framing))
        self._address = address
        self._settings = {
            "baudrate": baud,
            "stopbits": framing.stop_bits,
            "dsrdtr": framing.dtr_dsr,
            "timeout": timeout_s,
            "write_timeout": timeout_s,
        }
        self._port: Any = None

    def open(self) -> None:
        try:
            self._port = serial.serial_for_url(self._address, **self._settings)
        except ValueError as error:
            raise UnusableError(str(error)) from error
        turn_nagle_off(getattr(self._port, "_socket", None))

    def close(self, broken: bool) -> None:
        port = self._port
        self._port = None
        connection = getattr(port, "_socket", None)
        with suppress(Exception):
            if isinstance(connection, socket.socket):  # pyserial's own close sleeps for 0.3 s
                port.is_open = False
                connection.close()
            elif port is not None:
                port.close()

    def _send(self, data: bytes) -> None:
        self._port.write(data)

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        if self._port.timeout != timeout_s:
            self._port.timeout = timeout_s
        data: bytes = self._port.read(count or self._port.in_waiting or 1)
        if not data:
            raise TimeoutError
        return data
