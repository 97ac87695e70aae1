"""Helpers with which the families describe their noise sources in a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from labnoise.results import Plot, Series
from labnoise.twoport import FloatArray, Mat2


def correlation_coefficient(c: Mat2) -> Any:
    """C12 / sqrt(C11 C22); NaN where a source's power is not positive."""
    first = np.real(c.m11)
    second = np.real(c.m22)
    with np.errstate(invalid="ignore"):
        return c.m12 / np.sqrt(np.where((first > 0) & (second > 0), first * second, np.nan))


def band_medians(curves: Mapping[str, FloatArray]) -> dict[str, float | None]:
    """The median of each curve's finite values (the lower of two), or None if it has none.

    >>> band_medians({"a": np.array([3.0, np.nan, 1.0, 2.0]), "b": np.full(4, np.nan)})
    {'a': 2.0, 'b': None}
    """
    rows = np.array(list(curves.values()))
    middle = np.maximum(np.isfinite(rows).sum(1) - 1, 0) // 2
    medians = np.sort(rows, axis=1)[np.arange(len(rows)), middle]
    return {
        name: float(median) if np.isfinite(median) else None
        for name, median in zip(curves, medians, strict=True)
    }


def frequency_plot(
    title: str, y_label: str, freq_hz: FloatArray, curves: Mapping[str, FloatArray]
) -> Plot:
    series = tuple(Series(label, freq_hz / 1e9, y) for label, y in curves.items())
    return Plot(title, "Frequency (GHz)", y_label, series)
