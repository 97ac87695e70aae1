"""Bytes to and from an instrument: VISA, serial ports and Prologix adapters."""

from labnoise.drivers.transport.base import (
    PADDING,
    BufferedTransport,
    Framing,
    Transport,
    UnusableError,
    serial_line_ends,
    turn_nagle_off,
)

__all__ = [
    "PADDING",
    "BufferedTransport",
    "Framing",
    "Transport",
    "UnusableError",
    "serial_line_ends",
    "turn_nagle_off",
]
