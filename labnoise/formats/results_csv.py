"""results.csv: one row per bias and noise frequency, with the S-parameters there."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from labnoise.formats.text import one_line
from labnoise.formats.writers import bias_values
from labnoise.results import NoiseWaves, PointResult, Results

_LABELS = ("device", "method", "simulated", "point", "name", "vgs_v", "vds_v", "ids_a", "igs_a")
_NOISE = (
    *(f"{n}{u}" for n in ("nfmin_db", "gamma_opt_re", "gamma_opt_im") for u in ("", "_u")),
    *(f"{n}{u}" for n in ("rn_ohm", "associated_gain_db") for u in ("", "_u")),
    "extrapolated",
)
WAVES = tuple(field.name for field in fields(NoiseWaves))
_ENTRIES = ((1, 1), (2, 1), (1, 2), (2, 2))
_S = tuple(f"s{i}{j}_{part}" for i, j in _ENTRIES for part in ("re", "im"))


def further_columns(results: Results) -> tuple[str, ...]:
    """The noise waves, if these results have them. They follow the columns that all files have."""
    first = next((point for point in results.points if point.failure is None), None)
    return () if first is None or first.noise_waves is None else WAVES


def header(further: Sequence[str]) -> str:
    return ",".join((*_LABELS, "freq_hz", *_NOISE, *_S, *further))


def as_text(text: str) -> str:
    """A cell that a spreadsheet shows as written, and never runs as a formula.

    Anything that does not start with a letter gets an apostrophe, which also keeps a name
    such as 007 or 1-2 from turning into a number or a date.
    """
    text = one_line(text)
    return text if not text or text[0].isalpha() else "'" + text


def rows(results: Results, number: int, point: PointResult, further: Sequence[str]) -> str:
    """The lines of one bias. Without noise results there is a row per S frequency."""
    if point.noise is not None:
        columns = point.to_table()
    elif point.sparams is not None:
        columns = {"freq_hz": point.sparams.freq_hz}
    else:
        return ""
    freq_hz = columns["freq_hz"]
    s = np.full((len(freq_hz), 2, 2), complex(np.nan, np.nan))
    if point.sparams is not None:
        low, high = point.sparams.freq_hz[[0, -1]]
        if (inside := (freq_hz >= low * (1 - 1e-9)) & (freq_hz <= high * (1 + 1e-9))).any():
            s[inside] = point.sparams.at(freq_hz[inside]).s
    parts = [part(s[:, i - 1, j - 1]) for i, j in _ENTRIES for part in (np.real, np.imag)]
    noise = [columns.get(name, np.full(len(freq_hz), np.nan)) for name in _NOISE]
    last = [columns.get(name, np.full(len(freq_hz), np.nan)) for name in further]
    bias = bias_values(point.bias)
    names = [as_text(results.device), results.method]
    start = io.StringIO()
    # Quotes keep a name in one cell wherever the spreadsheet takes semicolons as separators.
    csv.writer(start, quoting=csv.QUOTE_NONNUMERIC, lineterminator=",").writerow(
        [*names, int(results.simulated), number, as_text(point.name)]
    )
    labels = start.getvalue() + ",".join(_cell(bias.get(name, math.nan)) for name in _LABELS[5:])
    table = np.column_stack([*noise, *parts, *last]).tolist()
    return "".join(
        f"{labels},{f:.14g},{','.join(map(_cell, row))}\n"
        for f, row in zip(freq_hz.tolist(), table, strict=True)
    )


def _cell(value: Any) -> str:
    return f"{value:.8g}" if math.isfinite(value) else ""
