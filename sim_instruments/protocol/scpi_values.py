"""SCPI parameters: how each kind is read, checked and written back."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

_MESSAGES = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -211: "Trigger ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_UNITS = {"GHZ": 1e9, "MHZ": 1e6, "KHZ": 1e3, "MV": 1e-3, "MA": 1e-3, "MS": 1e-3, "US": 1e-6}
_UNITS |= dict.fromkeys(("", "HZ", "DBM", "DB", "V", "A", "S", "K"), 1.0)


class ScpiError(Exception):
    """An entry for the instrument's error queue."""

    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or _MESSAGES[code]


def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


def unquoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(-104)
    return text[1:-1]


def block(values: Any, dtype: str, digits: int = 0) -> bytes:
    """An IEEE 488.2 block, its byte count padded to `digits`."""
    data = np.asarray(values).astype(dtype).tobytes()
    count = str(len(data)).zfill(digits)
    return f"#{len(count)}{count}".encode() + data


class Kind(Protocol):
    def read(self, text: str) -> Any: ...


@dataclass(frozen=True)
class Number:
    """A number within limits, rounded up to one of `steps` if there are any."""

    low: float
    high: float
    steps: Sequence[float] = ()

    def read(self, text: str) -> float:
        text = text.upper()
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return float(self.low if text.startswith("MIN") else self.high)
        if not (match := _NUMBER.fullmatch(text)):
            raise ScpiError(-104)
        if match[2] not in _UNITS:
            raise ScpiError(-131)
        value = float(match[1]) * _UNITS[match[2]]
        if not self.low <= value <= self.high:
            raise ScpiError(-222)
        return float(next((step for step in self.steps if step >= value * (1 - 1e-9)), value))


@dataclass(frozen=True)
class Whole:
    low: int
    high: int

    def read(self, text: str) -> int:
        return round(Number(self.low, self.high).read(text))


class Flag:
    def read(self, text: str) -> bool:
        if text.upper() in ("ON", "OFF"):
            return text.upper() == "ON"
        return round(Number(-1e9, 1e9).read(text)) != 0


class Choice:
    """One of several mnemonics, in its long or short form; kept in its short form."""

    def __init__(self, *mnemonics: str) -> None:
        self._known = {
            form: short_form(m) for m in mnemonics for form in (m.upper(), short_form(m))
        }

    def read(self, text: str) -> str:
        if text.upper() not in self._known:
            raise ScpiError(-224)
        return self._known[text.upper()]


FLAG = Flag()


def decades(mantissas: Sequence[float], highest: float) -> tuple[float, ...]:
    """1, 3, 10, 30 and so on."""
    values = (m * 10**k for k in range(round(math.log10(highest)) + 1) for m in mantissas)
    return tuple(value for value in values if value <= highest)
