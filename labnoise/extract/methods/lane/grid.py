"""Readings arranged by frequency and source, and how well those sources are spread."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from labnoise.extract.methods.lane.fit import Mask
from labnoise.extract.readings.observations import Observations
from labnoise.twoport import ComplexArray, FloatArray
from labnoise.twoport.sparams import SAME_FREQUENCY

FEWEST_SOURCES = 4  # impedances: one for each noise parameter
_SAME_SOURCE = 0.05  # in reflection: a noise source, off and on, is one impedance
_SPIKE = 5.0  # standard deviations from the median of repeated readings


class Grid:
    """Arrays are (frequency, slot). Repeats of one reading share a slot, as their mean."""

    def __init__(self, seen: Observations) -> None:
        # Tables of different states may round the same frequency differently.
        ordered = np.unique(seen.freq_hz)
        self.freq_hz = ordered[np.diff(ordered, prepend=-np.inf) > SAME_FREQUENCY * ordered]
        self.frequency_of_row = np.searchsorted(self.freq_hz, seen.freq_hz, "right") - 1
        self.names, state = np.unique(seen.state, return_inverse=True)
        gamma = seen.gamma_source.round(5)
        keys = np.column_stack([self.frequency_of_row, state, gamma.real, gamma.imag])
        _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        frequency = self.frequency_of_row[first]
        slot = np.arange(len(first)) - np.searchsorted(frequency, frequency)
        self._row = np.full((len(self.freq_hz), max(slot.max() + 1, 2)), -1)
        self._row[frequency, slot] = first
        self._slot_of_row = slot[cell]
        self.filled: Mask = self._row >= 0
        self.state: NDArray[np.intp] = self.of(state)
        self.gamma: ComplexArray = self.of(seen.gamma_source)

        self.stray = _strays(seen, cell)
        weight = ~self.stray / seen.scatter**2
        total = np.bincount(cell, weight)
        mean = np.bincount(cell, weight * seen.measured_k) / total
        self.measured_k: FloatArray = self.of(mean[cell])
        variance = self.of(1 / total[cell])
        self.scatter_covariance: FloatArray = variance[..., None] * np.eye(variance.shape[1])

    def of(self, per_row: NDArray) -> NDArray:
        """Values that repeats have in common, by slot. Empty slots hold filler."""
        return per_row[self._row]

    def by_row(self, per_slot: NDArray) -> NDArray:
        return per_slot[self.frequency_of_row, self._slot_of_row]

    def distinct_sources(self, use: Mask) -> NDArray[np.intp]:
        near = abs(self.gamma[:, :, None] - self.gamma[:, None, :]) < _SAME_SOURCE
        counted = np.zeros_like(use)
        for slot in range(use.shape[1]):
            counted[:, slot] = use[:, slot] & ~(near[:, slot] & counted).any(1)
        return counted.sum(1)

    def condition(self, use: Mask) -> FloatArray:
        """The pattern's condition number: about 5 if well spread, and infinite on one circle.

        Sources on one circle or line of the Smith chart cannot fix four parameters. Mapped to
        the Riemann sphere they lie in one plane, which these four columns detect.
        """
        g, power = self.gamma, abs(self.gamma) ** 2
        rows = np.stack([1 + power, 1 - power, 2 * g.real, 2 * g.imag], -1)
        rows = rows * (use / (1 + power))[..., None]
        values = np.linalg.eigvalsh(rows.mT @ rows)
        return np.sqrt(values[:, -1] / np.maximum(values[:, 0], 1e-12 * values[:, -1] + 1e-300))


def _strays(seen: Observations, cell: NDArray[np.intp]) -> Mask:
    """Readings far from the median of three or more repeats."""
    count = np.bincount(cell)
    middle = np.cumsum(count) - count + (count - 1) // 2
    median = seen.measured_k[np.lexsort((seen.measured_k, cell))[middle]][cell]
    away = abs(seen.measured_k / median - 1) / seen.scatter
    repeated = count[cell] >= 3
    if not repeated.any():
        return repeated
    return repeated & (away > _SPIKE * max(1.0, np.quantile(away[repeated], 0.68)))
