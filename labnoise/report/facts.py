"""Nested JSON-like values as tables, with the units that their keys imply."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from labnoise import devices
from labnoise.report.section import Table
from labnoise.report.wording import MISSING, with_prefix

MOST_ROWS = 250
SUFFIXES = {
    **{"db": "dB", "hz": "Hz", "ghz": "GHz", "mhz2": "MHz²", "k": "K", "pct": "%", "deg": "°"},
    **{"ohm": "Ω", "siemens": "S", "us": "µS", "s": "s", "ps": "ps", "v": "V", "a": "A", "w": "W"},
}
# The cold FET's own quantities. Like a circuit's elements, they are in SI and have no suffix.
_COLD_FET_UNITS = {"Cb": "F", "Cj": "F", "Cpd_plus_Cds": "F", "Rch": "ohm", "Rch_u": "ohm"}


def fact_tables(title: str, facts: Mapping[str, Any], within: str = "") -> list[Table]:
    """Any nested JSON-like values. Long lists of numbers are given by their range."""
    plain = []
    nested = []
    for key, value in facts.items():
        name = label(key)
        if isinstance(value, str) and "\n" in value.strip():
            nested.append(Table(within + name, text=value))
        elif (records := _records(within + name, value)) is not None:
            nested.append(records)
        elif isinstance(value, Mapping):
            nested += fact_tables(within + name, value, f"{name}: ")
        elif words := _value(value, key):
            plain.append((name, words))
    return ([Table(title, rows=plain)] if plain else []) + nested


def _records(title: str, value: Any) -> Table | None:
    """Several mappings with the same keys, as one table."""
    named = isinstance(value, Mapping)
    items = list(value.values()) if named else value
    if not (
        isinstance(items, list | tuple) and items and all(isinstance(x, Mapping) for x in items)
    ):
        return None
    keys = list(items[0])
    if any(list(item) != keys for item in items) and named:
        return None
    rows = [[_value(item.get(key), key) or MISSING for key in keys] for item in items[:MOST_ROWS]]
    header = [label(key) for key in keys]
    if named:
        header = ["", *header]
        rows = [[label(key), *row] for key, row in zip(value, rows, strict=False)]
    if len(items) > MOST_ROWS:
        title += f": the first {MOST_ROWS} of {len(items)}"
    return Table(title, header, rows)


def label(key: Any) -> str:
    """A key such as "ambient_k" or "td_k_u" in words, with its unit."""
    words = [word.upper() if word in ("enr", "vna") else word for word in str(key).split("_")]
    if len(words) > 1 and words[-1] == "u":
        return f"uncertainty of {label('_'.join(words[:-1]))}"
    if len(words) > 1 and words[-1] in SUFFIXES:
        return f"{' '.join(words[:-1])} ({SUFFIXES[words[-1]]})"
    return " ".join(words)


def _value(value: Any, key: Any) -> str:
    """`key` gives the unit, if it is the name of an element."""
    unit = _COLD_FET_UNITS.get(key) or devices.unit(str(key))
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        if unit:
            return with_prefix(float(value), unit)
        return f"{value:.4g}" if np.isfinite(value) else MISSING
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S %Z}".strip()
    if isinstance(value, Mapping):
        return ", ".join(f"{label(name)} {_value(item, name)}" for name, item in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        numbers = [x for x in value if isinstance(x, float | np.floating) and np.isfinite(x)]
        if len(value) > 8 and numbers:
            return (
                f"{len(value)} values, {_value(min(numbers), key)} to {_value(max(numbers), key)}"
            )
        return ", ".join(_value(item, key) or MISSING for item in value[:MOST_ROWS])
    return str(value)
