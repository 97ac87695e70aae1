"""Short descriptions of the data classes, so that a notebook is not flooded with their arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

_LONGEST_TEXT = 60  # characters
_MOST_KEYS = 6
_FIRST_ROWS = 4


class Columns(dict[str, Any]):
    """A table, as arrays by name. It prints each column's first values only.

    >>> Columns(freq_ghz=np.arange(2.0, 8.0), verdict=np.array(["ok"] * 6))
    <6 rows of 2 columns>
    freq_ghz  2, 3, 4, 5, ...
    verdict   'ok', 'ok', 'ok', 'ok', ...
    """

    def __repr__(self) -> str:
        rows = max(map(len, self.values()), default=0)
        width = max(map(len, self), default=0)
        lines = [f"<{rows} rows of {len(self)} columns>"]
        for name, column in self.items():
            shown = [_brief(value) for value in np.asarray(column)[:_FIRST_ROWS].tolist()]
            more = ", ..." if rows > _FIRST_ROWS else ""
            lines.append(f"{name:<{width}}  {', '.join(shown)}{more}")
        return "\n".join(lines)


def short_repr(record: Any) -> str:
    """A dataclass's `__repr__`: the fields that are set, with arrays and parts only named."""
    shown = []
    for field in fields(record):
        value = getattr(record, field.name)
        is_empty = isinstance(value, Sized) and not isinstance(value, np.ndarray) and not len(value)
        is_default = field.default is not MISSING and value is field.default
        if not (value is None or is_empty or is_default):
            text = describe_band(value) if field.name == "freq_hz" else _brief(value)
            shown.append(f"{field.name}={text}")
    return f"{type(record).__name__}({', '.join(shown)})"


def describe_band(freq_hz: Any) -> str:
    """The count and range of some frequencies.

    >>> describe_band([2e9, 10e9, 18e9])
    '<3 from 2 to 18 GHz>'
    """
    ghz = np.ravel(freq_hz) / 1e9
    return f"<{len(ghz)} from {ghz.min():.6g} to {ghz.max():.6g} GHz>" if len(ghz) else "<none>"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<array {value.shape}>"
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_TEXT else value[:_LONGEST_TEXT] + "...")
    if isinstance(value, float):
        return f"{value:.6g}"
    if is_dataclass(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, Mapping) and len(value) <= _MOST_KEYS:
        return f"<{', '.join(map(str, value))}>"
    if isinstance(value, Sized):
        return f"<{len(value)} {'item' if len(value) == 1 else 'items'}>"
    return repr(value)


def describe_span(freq_hz: Any) -> str:
    """For a sentence.

    >>> describe_span([2e9, 10e9, 18e9])
    '2 to 18 GHz'
    """
    ends = dict.fromkeys(f"{end / 1e9:.6g}" for end in (min(freq_hz), max(freq_hz)))
    return " to ".join(ends) + " GHz"
