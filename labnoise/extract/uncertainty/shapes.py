"""How an error varies across the band.

A "common" error is one number for the whole band. A "level", such as an ENR or a loss, errs
mostly as a whole. The error of a reflection turns with frequency, as a "ripple". A "local" error
is drawn anew at each frequency: it has one curve for each.
"""

from __future__ import annotations

import numpy as np

from labnoise.bench_error_entry import Shape
from labnoise.numerics.remembered import remembered
from labnoise.twoport import FloatArray

# Shares of the variance in a constant, and in cosines of 1, 2, ... half periods across the band.
# They are judgement. The coverage benchmark draws its errors in other shapes, as a check.
_SHARES = {
    "common": np.array([1.0]),
    "level": np.array([0.8, 0.1, 0.06, 0.04]),
    "ripple": np.array([0.3, 0.25, 0.2, 0.15, 0.1]),
}


def shapes(shape: Shape, freq_hz: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
    """Curves (frequency, k) whose sum with standard normal weights has unit variance."""
    if shape == "local":
        return (freq_hz[:, None] == np.unique(freq_hz)).astype(float)
    return _cosines(_SHARES[shape], freq_hz, *band_hz)


@remembered
def _cosines(shares: FloatArray, freq_hz: FloatArray, low_hz: float, high_hz: float) -> FloatArray:
    position = (freq_hz - low_hz) / (high_hz - low_hz) if high_hz > low_hz else 0 * freq_hz
    curves = np.sqrt(shares) * np.cos(np.pi * np.outer(position, np.arange(len(shares))))
    return curves / np.linalg.norm(curves, axis=1, keepdims=True)


def spread_over_band(effect: FloatArray, curves: FloatArray) -> FloatArray:
    """Errors (k, row) times curves (row, j), as k j errors."""
    return (effect[:, None] * np.ascontiguousarray(curves.T)).reshape(-1, len(curves))
