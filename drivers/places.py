"""The one rule for whether two addresses are one instrument.

It works from the text alone, so that a dry run needs no network and no VISA library. A host's
name and its number, or a VISA alias and what it stands for, therefore count as different.
"""

from __future__ import annotations

import ipaddress
import os
import re
from contextlib import suppress

# Where a LAN instrument answers for itself: Telnet, SCPI Telnet, SCPI socket, Rigol's socket.
# Any other port may be one line of a serial server, or one program of several on a computer.
_OWN_PORTS = {"23", "5024", "5025", "5555"}
_OWN_DEVICES = {"", "INST0", "HISLIP0", "HISLIP0,4880"}

_HOST = r"(?P<host>\[[^\]]+\]|[^:,/]+)"
_LAN = re.compile(rf"TCPIP\d*::{_HOST}(?:,(?P<port>\d+))?(?:::(?P<device>.*?))?(?:::SOCKET)?")
_URL = re.compile(rf"(?:SOCKET|RFC2217)://{_HOST}:(?P<device>\d+)(?P<port>)\b.*")
_GPIB = re.compile(r"(?:GPIB(?P<board>\d*)::)?(?P<numbers>\d+(?:::\d+)?)")
_USB = re.compile(r"USB\d*::(\w+)::(\w+)::([^:]+)(?:::\d+)?")
_COM = re.compile(r"(?:\\\\\.\\)?(?:COM)?0*(\d+)")


def instrument_key(address: str, prologix: str | None = None) -> str:
    """A name that is the same however the address is written.

    >>> instrument_key("ASRL3::INSTR"), instrument_key("com3")
    ('COM3', 'COM3')
    >>> instrument_key("TCPIP0::Smu.Lab::5025::SOCKET") == instrument_key("TCPIP::smu.lab::INSTR")
    True
    """
    text = re.sub("::INSTR$", "", address.strip(), flags=re.IGNORECASE)
    upper = text.upper()
    if gpib := _GPIB.fullmatch(upper):
        board = 0 if prologix else int(gpib["board"] or 0)  # an adapter has one bus
        key = f"GPIB{board}::{_without_leading_zeros(gpib['numbers'])}"
    elif lan := _LAN.fullmatch(upper):
        key = _on_the_lan(lan)
    elif usb := _USB.fullmatch(upper):
        key = f"USB::{_usb_number(usb[1])}::{_usb_number(usb[2])}::{usb[3]}"
    elif is_serial(text):
        key = _serial_port(re.sub("^ASRL", "", text, flags=re.IGNORECASE))
    else:
        key = upper
    return f"{key} behind {instrument_key(prologix)}" if prologix else key


def is_serial(address: str) -> bool:
    """Whether this is a serial port, by its VISA name, its system name or a pyserial URL."""
    return bool(re.match(r"ASRL|(\\\\\.\\)?COM\d+$|/|\w+://", address.strip().upper()))


def _serial_port(name: str) -> str:
    if numbered := _COM.fullmatch(name.upper()):
        return f"COM{numbered[1]}"
    if url := _URL.fullmatch(name.upper()):
        return _on_the_lan(url)
    return os.path.realpath(name) if name.startswith("/") else name  # /dev/serial/by-id is a link


def _on_the_lan(parts: re.Match[str]) -> str:
    host = _host(parts["host"])
    device = _without_leading_zeros(parts["device"] or "").replace("GPIB,", "GPIB0,")
    if parts["port"]:
        host = f"{host},{parts['port']}"
    is_this_computer = host.startswith("127.")
    if device in _OWN_DEVICES or (device in _OWN_PORTS and not is_this_computer):
        return host
    return f"{host}::{device}"


def _host(name: str) -> str:
    name = name.strip("[]").rstrip(".")
    if name in ("LOCALHOST", "::1"):
        return "127.0.0.1"
    if re.fullmatch(r"[\d.]+", name):
        return _without_leading_zeros(name)
    with suppress(ValueError):
        return f"[{ipaddress.IPv6Address(name)}]"
    return name


def _usb_number(text: str) -> str:
    """A maker's or a product's number, which VISA takes in decimal or hexadecimal."""
    with suppress(ValueError):
        return f"0x{int(text, 16 if text.startswith('0X') else 10):04X}"
    return text


def _without_leading_zeros(text: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", text)
