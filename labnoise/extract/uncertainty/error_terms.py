"""How bench errors are described: their effect on each reading, and their shape in frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from labnoise.measurement import ErrorSizes
from labnoise.twoport import ComplexArray, FloatArray, Mat2

PER_DB = np.log(10) / 10  # relative change of a power, per dB

# The names in an uncertainty budget.
SCATTER = "reading scatter"
ENR = "ENR"
AMBIENT = "ambient temperature"
RECEIVER = "receiver calibration"
LINEARITY = "receiver linearity"
VNA = "VNA errors on the DUT"
FIXTURES = "fixtures and loads"
SWITCH = "switch repeatability"
CIRCUIT = "equivalent circuit"
PRIOR = "prior"
MISFIT = "model misfit"

Shape = Literal["common", "level", "ripple", "local"]

# Shares of the variance in a constant and in cosines of 1, 2, ... half periods across the band.
# A level (ENR, loss) errs mostly as a whole; a reflection's error turns with frequency.
_SHARES = {
    "common": np.array([1.0]),
    "level": np.array([0.8, 0.1, 0.06, 0.04]),
    "ripple": np.array([0.3, 0.25, 0.2, 0.15, 0.1]),
}


def shapes(shape: Shape, freq_hz: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
    """Curves (frequency, k) whose sum with standard normal weights has unit variance."""
    shares = _SHARES[shape]
    low, high = band_hz
    position = (freq_hz - low) / (high - low) if high > low else np.zeros_like(freq_hz)
    curves = np.sqrt(shares) * np.cos(np.pi * np.outer(position, np.arange(len(shares))))
    return curves / np.linalg.norm(curves, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class ErrorTerm:
    """k independent errors. `effect` (k, row) is the relative change that one standard
    uncertainty of each makes in a modelled reading. A "local" error is drawn anew at each
    frequency; the others follow `shapes`."""

    source: str
    shape: Shape
    effect: FloatArray


def vna_errors(s: Mat2, sizes: ErrorSizes) -> ComplexArray:
    """Changes (16, frequency, 2, 2) of measured S-parameters, one per residual error.

    These are directivity and match at each port and the four trackings, each real and imaginary.
    """
    measured = s.array()
    changes = np.zeros((8, *measured.shape), complex)
    for port in (0, 1):
        changes[port, :, port, port] = sizes.vna_reflection
        echo = measured[:, :, port, None] * measured[:, None, port, :]
        changes[2 + port] = sizes.vna_reflection * echo
    tracking = sizes.vna_transmission_db * PER_DB / 2
    for k, (row, column) in enumerate(np.ndindex(2, 2)):
        changes[4 + k, :, row, column] = tracking * measured[:, row, column]
    return np.concatenate([changes, 1j * changes])
