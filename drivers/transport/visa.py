"""Any VISA resource, through the installed VISA or pyvisa-py."""

from __future__ import annotations

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import pyvisa
from pyvisa.constants import (
    BufferOperation,
    ControlFlow,
    ResourceAttribute,
    StatusCode,
    StopBits,
)

from labnoise.drivers.transport.base import (
    BufferedTransport,
    Framing,
    UnusableError,
    serial_line_ends,
    turn_nagle_off,
)
from labnoise.drivers.transport.late import LateTransport

_CHUNK = 8192  # each chunk is its own call, so that each has the whole timeout
_ADDRESS_FORMS = (
    "that is not a VISA address or alias. Write it like TCPIP::HOST::5025::SOCKET, "
    "TCPIP::HOST::inst0::INSTR or GPIB0::8::INSTR"
)
_UNSUPPORTED = StatusCode.error_nonsupported_operation
_T = TypeVar("_T")


class VisaTransport(BufferedTransport):
    """Messages that end with EOI or its like: GPIB, VXI-11, HiSLIP and USB."""

    def __init__(
        self, address: str, library: str, framing: Framing, timeout_s: float, line_ends: bytes = b""
    ) -> None:
        super().__init__(line_ends or framing.read_end)
        self._address = address
        self._library = library
        self._framing = framing
        self._timeout_s = timeout_s
        self._timeout_in_force_s: float | None = None
        self._resource: Any = None
        self._socket: socket.socket | None = None
        self._has_more = False  # the last read stopped short of the end of its message

    def open(self) -> None:
        with _opening(self._library) as manager:
            # Without open_timeout, pyvisa-py gives a VXI-11 connection about 0.1 s.
            self._resource = manager.open_resource(
                self._address, open_timeout=round(1000 * self._timeout_s)
            )
        self._has_more = False
        self._timeout_in_force_s = None
        self._socket = _adopt_socket(self._resource)
        self._call(self._timeout_s, self._prepare)

    def _prepare(self) -> None:
        """pyvisa-py has no device clear for USB. Each driver's greeting reads past a late reply."""
        try:
            self._resource.clear()
        except (pyvisa.VisaIOError, NotImplementedError) as error:
            if getattr(error, "error_code", _UNSUPPORTED) != _UNSUPPORTED:
                raise

    def close(self, broken: bool) -> None:
        if broken and self._socket is not None:
            with suppress(OSError):  # or pyvisa-py waits 5 s for a dead peer to say goodbye
                self._socket.shutdown(socket.SHUT_RDWR)
        if self._resource is not None:
            with suppress(Exception):
                self._resource.close()
        if self._socket is not None:
            self._socket.close()
        self._resource = None
        self._socket = None

    def poll(self) -> int:
        return int(self._call(self._timeout_s, self._resource.read_stb))

    def _send(self, data: bytes) -> None:
        with suppress(TimeoutError):
            while self._has_more:  # a block's last newline; unread, it would count as an error
                self._receive(None, self._timeout_s)
        self._has_more = False
        self._call(self._timeout_s, self._resource.write_raw, data)

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        data, status = self._read(_CHUNK, timeout_s)
        self._message_ended = status == StatusCode.success
        self._has_more = status == StatusCode.success_max_count_read
        if not data:
            raise OSError("the reply was empty")
        return data

    def _read(self, count: int, timeout_s: float) -> tuple[bytes, StatusCode]:
        resource = self._resource
        with resource.ignore_warning(StatusCode.success_max_count_read):
            return self._call(timeout_s, resource.visalib.read, resource.session, count)

    def _call(self, timeout_s: float, function: Callable[..., _T], *arguments: object) -> _T:
        try:
            if timeout_s != self._timeout_in_force_s:
                self._resource.timeout = max(1, round(1000 * timeout_s))
                self._timeout_in_force_s = timeout_s
            return function(*arguments)
        except Exception as error:  # each backend has exceptions of its own
            raise _plain(error) from error


class VisaSocket(VisaTransport):
    """A raw socket. Only a new connection gets rid of a late reply; `clear()` does not."""

    def _prepare(self) -> None:
        self._resource.read_termination = self._framing.read_end.decode()
        if self._socket is None:
            with suppress(Exception):
                self._resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)
        elif refusal := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(refusal, os.strerror(refusal))  # pyvisa-py calls that connected

    def _send(self, data: bytes) -> None:
        with suppress(pyvisa.VisaIOError):
            self._resource.flush(BufferOperation.discard_read_buffer_no_io)
        super()._send(data)

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        return self._read(min(count or _CHUNK, _CHUNK), timeout_s)[0]

    def poll(self) -> int:
        return BufferedTransport.poll(self)


class VisaSerial(VisaTransport):
    """An ASRL resource."""

    def __init__(
        self, address: str, library: str, framing: Framing, timeout_s: float, baud: int
    ) -> None:
        super().__init__(address, library, framing, timeout_s, serial_line_ends(framing))
        self._baud = baud

    def _prepare(self) -> None:
        self._resource.baud_rate = self._baud
        self._resource.stop_bits = StopBits.two if self._framing.stop_bits == 2 else StopBits.one
        if self._framing.dtr_dsr:
            self._resource.flow_control = ControlFlow.dtr_dsr
        self._resource.flush(BufferOperation.discard_read_buffer)

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        waiting = self._call(timeout_s, lambda: int(self._resource.bytes_in_buffer))
        return self._read(count or waiting or 1, timeout_s)[0]

    def poll(self) -> int:
        return BufferedTransport.poll(self)


def transport_for(
    address: str, library: str, framing: Framing, timeout_s: float, baud: int
) -> BufferedTransport:
    """The transport that suits a VISA address or alias."""
    upper = address.strip().upper()
    if upper.startswith("ASRL"):
        return VisaSerial(address, library, framing, timeout_s, baud)
    if upper.endswith("::SOCKET"):
        return VisaSocket(address, library, framing, timeout_s)
    if "::" in upper:
        return VisaTransport(address, library, framing, timeout_s)

    def resolve() -> BufferedTransport:
        with _opening(library) as manager:
            name = manager.resource_info(address).resource_name
        if not name or "::" not in name:
            raise UnusableError(_ADDRESS_FORMS)
        return transport_for(name, library, framing, timeout_s, baud)

    return LateTransport(resolve)


@contextmanager
def _opening(library: str) -> Iterator[pyvisa.ResourceManager]:
    try:
        yield pyvisa.ResourceManager(library)
    except ValueError as error:  # no library, or no backend for this kind of address
        raise UnusableError(" ".join(str(error).split())) from error
    except Exception as error:  # pyvisa-py raises a bare Exception for a refused link
        if getattr(error, "error_code", None) == StatusCode.error_invalid_resource_name:
            raise UnusableError(_ADDRESS_FORMS) from error
        raise _plain(error) from error


def _plain(error: Exception) -> OSError:
    if isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout:
        return TimeoutError()
    if isinstance(error, TimeoutError):
        return TimeoutError()
    return OSError(str(error) or type(error).__name__)


class _Socket(socket.socket):
    """Reports a closed connection, on which pyvisa-py would spin until its timeout."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


def _adopt_socket(resource: Any) -> socket.socket | None:
    """Turn Nagle's delay off on the socket inside pyvisa-py, which has no working attribute for
    that, and have it notice a closed connection. Other VISA libraries are left alone."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    interface = getattr(session, "interface", None)
    turn_nagle_off(getattr(interface, "_socket", None))  # pyserial's, for ASRLsocket://
    for holder, attribute in (session, "interface"), (interface, "sock"):
        old = getattr(holder, attribute, None)
        if isinstance(old, socket.socket):
            timeout_s = old.gettimeout()
            new = _Socket(old.family, old.type, old.proto, old.detach())
            new.settimeout(timeout_s)
            turn_nagle_off(new)
            setattr(holder, attribute, new)
            return new
    return None
