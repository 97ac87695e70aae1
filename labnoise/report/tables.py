"""The report's tables, as plain text that the template escapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from labnoise.report import wording
from labnoise.report.diagnostics import rms
from labnoise.report.summary import BiasRow
from labnoise.report.wording import MISSING, number, with_uncertainty
from labnoise.results import PointResult, Uncertainty

_MOST_ROWS = 250
_SUFFIXES = {"db": "dB", "hz": "Hz", "k": "K", "ohm": "Ω", "pct": "%", "s": "s", "v": "V", "a": "A"}


@dataclass(frozen=True)
class Table:
    """Rows under a header or, with no header, facts as (name, value). `text` is a file's."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    text: str = ""


def noise_table(point: PointResult) -> Table | None:
    if (noise := point.noise) is None:
        return None
    u, count = point.uncertainty, len(noise.freq_hz)
    unknown = np.full(count, np.nan)
    nfmin_u, rn_u, gamma_u = (u.nfmin_db, u.rn_ohm, _gamma_u(u)) if u else (unknown,) * 3
    gain = unknown if point.associated_gain_db is None else point.associated_gain_db
    gain_u = unknown if point.associated_gain_db_u is None else point.associated_gain_db_u
    beyond = np.zeros(count, bool) if point.extrapolated is None else point.extrapolated
    every = -(-count // _MOST_ROWS) or 1
    rows = [
        (
            wording.frequency(noise.freq_hz[k]) + (" (extrapolated)" if beyond[k] else ""),
            with_uncertainty(noise.nfmin_db[k], nfmin_u[k]),
            _polar(noise.gamma_opt[k]),
            number(gamma_u[k], 3),
            with_uncertainty(noise.rn_ohm[k], rn_u[k], 1),
            with_uncertainty(gain[k], gain_u[k], 1),
        )
        for k in range(0, count, every)
    ]
    title = "Noise parameters" + (f", one frequency in {every}" if every > 1 else "")
    header = ("Frequency", "NFmin (dB)", "Γopt", "u(Γopt)", "Rn (Ω)", "Associated gain (dB)")
    return Table(title, header, rows)


def budget_table(point: PointResult) -> Table | None:
    parts = {**point.budget, **({"Total": point.uncertainty} if point.uncertainty else {})}
    figures = {
        name: (rms(u.nfmin_db), rms(_gamma_u(u)), rms(u.rn_ohm)) for name, u in parts.items()
    }
    order = sorted(figures, key=lambda name: (name == "Total", -figures[name][0]))
    rows = [
        (name, *map(number, figures[name], (3, 4, 2))) for name in order if max(figures[name]) > 0
    ]
    header = ("Source", "NFmin (dB)", "Γopt", "Rn (Ω)")
    return Table("Standard uncertainty, rms over the band", header, rows) if rows else None


def element_facts(point: PointResult) -> list[tuple[str, str]]:
    return [
        (name, wording.element(name, value, point.elements_u.get(name)))
        for name, value in point.elements.items()
    ]


def methods_table(rows: Sequence[tuple[str, BiasRow]], freq_hz: float) -> Table:
    header = ("Method", "NFmin (dB)", "Γopt", "Rn (Ω)", "Associated gain (dB)", "S misfit (%)")
    cells = [(name, *figure_cells(row), number(row.s_error_pct)) for name, row in rows]
    return Table(f"At {wording.frequency(freq_hz)}", header, cells)


def figure_cells(row: BiasRow) -> tuple[str, ...]:
    nfmin = with_uncertainty(row.nfmin_db, row.nfmin_db_u)
    return nfmin, _polar(row.gamma_opt), number(row.rn_ohm, 1), number(row.gain_db, 1)


def fact_tables(title: str, facts: Mapping[str, Any], within: str = "") -> list[Table]:
    """Any nested JSON-like values. Long lists of numbers are given by their range."""
    plain, nested = [], []
    for key, value in facts.items():
        label = _label(key)
        if isinstance(value, str) and "\n" in value.strip():
            nested.append(Table(within + label, text=value))
        elif (records := _records(within + label, value)) is not None:
            nested.append(records)
        elif isinstance(value, Mapping):
            nested += fact_tables(within + label, value, f"{label}: ")
        elif words := _value(value):
            plain.append((label, words))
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
    rows = [[_value(item.get(key)) or MISSING for key in keys] for item in items[:_MOST_ROWS]]
    header = [_label(key) for key in keys]
    if named:
        header, rows = ["", *header], [[_label(k), *x] for k, x in zip(value, rows, strict=False)]
    if len(items) > _MOST_ROWS:
        title += f": the first {_MOST_ROWS} of {len(items)}"
    return Table(title, header, rows)


def _label(key: Any) -> str:
    """A key such as "ambient_k" or "td_k_u" in words, with its unit."""
    words = [word.upper() if word in ("enr", "vna") else word for word in str(key).split("_")]
    if len(words) > 1 and words[-1] == "u":
        return f"uncertainty of {_label('_'.join(words[:-1]))}"
    if len(words) > 1 and words[-1] in _SUFFIXES:
        return f"{' '.join(words[:-1])} ({_SUFFIXES[words[-1]]})"
    return " ".join(words)


def _value(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.4g}" if np.isfinite(value) else MISSING
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S %Z}".strip()
    if isinstance(value, Mapping):
        return ", ".join(f"{_label(key)} {_value(item)}" for key, item in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        numbers = [x for x in value if isinstance(x, float | np.floating) and np.isfinite(x)]
        if len(value) > 8 and numbers:
            return f"{len(value)} values, {min(numbers):.4g} to {max(numbers):.4g}"
        return ", ".join(_value(item) or MISSING for item in value[:_MOST_ROWS])
    return str(value)


def _gamma_u(u: Uncertainty) -> np.ndarray:
    return np.hypot(u.gamma_opt_re, u.gamma_opt_im)


def _polar(gamma: complex) -> str:
    return f"{abs(gamma):.3f} ∠ {np.angle(gamma, deg=True):.1f}°" if np.isfinite(gamma) else MISSING
