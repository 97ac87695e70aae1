"""From an address in the bench file to a connection."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable

from labnoise.drivers.config import InstrumentConfig
from labnoise.drivers.link import Connection
from labnoise.drivers.places import instrument_key, is_serial
from labnoise.drivers.transport.base import BufferedTransport, Framing, Transport, UnusableError
from labnoise.drivers.transport.prologix import PrologixAdapter, PrologixTransport
from labnoise.errors import InputError

_PROLOGIX_BAUD = 115200
_GPIB = re.compile(r"(?:GPIB\d*::)?(\d+)(?:::INSTR)?", re.IGNORECASE)

Wrapper = Callable[[Transport, str], Transport]


class Connections:
    """Gives tables with one address one connection, and each Prologix bus one adapter."""

    def __init__(self, visa_library: str, wrap: Wrapper | None = None) -> None:
        self._library = visa_library
        self._wrap = wrap
        self._made: dict[str, Connection] = {}
        self._adapters: dict[str, tuple[PrologixAdapter, threading.RLock]] = {}

    def to(self, table: str, config: InstrumentConfig, framing: Framing) -> Connection:
        address = config.address or f"[{table}]"
        if config.prologix:
            address = f"{address} behind {config.prologix}"
        place = config.instrument_key or f"[{table}]"
        if place not in self._made:
            transport, lock = self._transport(table, config, framing)
            if self._wrap:
                transport = self._wrap(transport, address)
            self._made[place] = Connection(transport, address, lock)
        return self._made[place]

    def _transport(
        self, table: str, config: InstrumentConfig, framing: Framing
    ) -> tuple[Transport, threading.RLock]:
        if not config.address:
            return _Nowhere(b"\n"), threading.RLock()
        if not config.prologix:
            port = self._port(table, config.address, framing, config.timeout_s, config.baud)
            return port, threading.RLock()
        gpib = _GPIB.fullmatch(config.address)
        if not gpib or int(gpib[1]) > 30:
            raise InputError(
                f"[{table}] behind a Prologix adapter, address is like GPIB0::8::INSTR "
                f"(0 to 30), not {config.address!r}"
            )
        bus = instrument_key(config.prologix)
        if bus not in self._adapters:
            port = self._port(table, config.prologix, Framing(), config.timeout_s, _PROLOGIX_BAUD)
            adapter = PrologixAdapter(port, config.timeout_s)
            self._adapters[bus] = adapter, threading.RLock()
        adapter, lock = self._adapters[bus]
        return PrologixTransport(adapter, int(gpib[1]), config.timeout_s), lock

    def _port(
        self, table: str, address: str, framing: Framing, timeout_s: float, baud: int
    ) -> BufferedTransport:
        from labnoise.drivers.transport import serial_port, visa  # PyVISA is slow to import

        upper = address.upper()
        if upper.startswith("PRLGX"):
            raise InputError(
                f'[{table}] give a Prologix adapter as prologix = "TCPIP::host::1234::SOCKET" or '
                'its serial port, with address = "GPIB0::8::INSTR" for the instrument'
            )
        if is_serial(address) and not upper.startswith("ASRL"):
            return serial_port.SerialTransport(address, framing, timeout_s, baud)
        return visa.transport_for(address, self._library, framing, timeout_s, baud)


class _Nowhere(BufferedTransport):
    """A table without an address: enough for a dry run."""

    def open(self) -> None:
        raise UnusableError("the table has no address")

    def close(self, broken: bool) -> None:
        """It never opens."""

    def _send(self, data: bytes) -> None:
        self.open()

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        raise TimeoutError
