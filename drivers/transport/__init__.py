"""Bytes to and from an instrument: VISA, serial ports and Prologix adapters."""

from labnoise.drivers.transport.base import (
    BufferedTransport,
    Framing,
    Transport,
    UnusableError,
    serial_line_ends,
    turn_nagle_off,
)

__all__ = [
    "BufferedTransport",
    "Framing",
    "Transport",
    "UnusableError",
    "serial_line_ends",
    "turn_nagle_off",
]
