"""Readings arranged by frequency and source, and how well those sources are spread."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.extract.readings.observations import Observations
from labnoise.numerics import Mask
from labnoise.numerics.outliers import stray_repeats
from labnoise.twoport import ComplexArray, FloatArray
from labnoise.twoport.sparams import SAME_FREQUENCY

FEWEST_SOURCES = 4  # impedances: one for each noise parameter
SAME_SOURCE = 0.05  # in reflection: a noise source, off and on, differs by less

_REPEAT_DIGITS = 5  # rows of one state whose reflections agree to this many digits are repeats
_LARGEST_CONDITION = 1e6  # the eigenvalues lose their meaning in rounding beyond its square


class Grid:
    """Arrays are (frequency, slot), a slot being one source at that frequency.

    Repeats of one reading share a slot, as their weighted mean; `stray` (row,) marks those that
    were left out of it. `filled` marks the slots that hold a reading, and `state` indexes `names`.
    `variance` is that of the relative scatter of `measured_k`.
    """

    def __init__(self, rows: Observations) -> None:
        # Tables of different states may round the same frequency differently.
        ordered = np.unique(rows.freq_hz)
        self.freq_hz = ordered[np.diff(ordered, prepend=-np.inf) > SAME_FREQUENCY * ordered]
        self.frequency_of_row = np.searchsorted(self.freq_hz, rows.freq_hz, "right") - 1
        self.names, state = np.unique(rows.state, return_inverse=True)

        gamma = rows.gamma_source.round(_REPEAT_DIGITS)
        keys = np.column_stack([self.frequency_of_row, state, gamma.real, gamma.imag])
        _, first_row, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        group = group.ravel()  # NumPy 2.0.0 gives it a second axis
        frequency = self.frequency_of_row[first_row]
        slot = np.arange(len(first_row)) - np.searchsorted(frequency, frequency)
        self._row = np.full((len(self.freq_hz), max(slot.max() + 1, 2)), -1)
        self._row[frequency, slot] = first_row
        self._slot_of_row = slot[group]
        self.filled: Mask = self._row >= 0
        self.state: NDArray[np.intp] = self.by_slot(state)
        self.gamma: ComplexArray = self.by_slot(rows.gamma_source)

        self.stray = stray_repeats(np.log(rows.measured_k), rows.scatter, group)
        weight = ~self.stray / rows.scatter**2
        total = np.bincount(group, weight)
        mean_k = np.bincount(group, weight * rows.measured_k) / total
        self.measured_k: FloatArray = self.by_slot(mean_k[group])
        self.variance: FloatArray = self.by_slot(1 / total[group])

    def by_slot(self, per_row: NDArray[Any]) -> NDArray[Any]:
        """(row, ...) as (frequency, slot, ...), for values that repeats have in common.

        Empty slots hold filler.
        """
        return per_row[self._row]

    def by_row(self, per_slot: NDArray[Any]) -> NDArray[Any]:
        return per_slot[self.frequency_of_row, self._slot_of_row]

    def effects(self, per_row: FloatArray) -> FloatArray:
        """Errors' effects (k, row) as (k, frequency, slot)."""
        return per_row[:, self._row]

    def scatter_covariance(self) -> FloatArray:
        """`variance` as matrices (frequency, slot, slot)."""
        return self.variance[..., None] * np.eye(self.variance.shape[1])

    def distinct_sources(self, used: Mask) -> NDArray[np.intp]:
        """How many different impedances the used slots have, at each frequency."""
        return count_distinct(self.gamma, used)

    def condition(self, used: Mask) -> FloatArray:
        """The pattern's condition number: about 5 if well spread, and infinite on one circle.

        Sources on one circle or line of the Smith chart cannot fix four parameters. Mapped to the
        Riemann sphere they lie in one plane, so these four columns are then linearly dependent:

            [1 + |G|^2,  1 - |G|^2,  2 Re G,  2 Im G] / (1 + |G|^2)
        """
        power = abs(self.gamma) ** 2
        pattern = np.stack([1 + power, 1 - power, 2 * self.gamma.real, 2 * self.gamma.imag], -1)
        pattern = pattern * (used / (1 + power))[..., None]
        eigenvalues = np.linalg.eigvalsh(pattern.mT @ pattern)
        largest = eigenvalues[:, -1]
        floor = largest / _LARGEST_CONDITION**2 + np.finfo(float).tiny
        return np.sqrt(largest / np.maximum(eigenvalues[:, 0], floor))


def count_distinct(gamma: ComplexArray, used: Mask) -> NDArray[np.intp]:
    """The number of different reflections among the used ones (frequency, slot).

    >>> count_distinct(np.array([[0.0, 0.02, -0.67, 0.67]]), np.ones((1, 4), bool)).tolist()
    [3]
    """
    alike = abs(gamma[:, :, None] - gamma[:, None, :]) < SAME_SOURCE
    counted = np.zeros_like(used)
    for slot in range(used.shape[1]):
        counted[:, slot] = used[:, slot] & ~(alike[:, slot] & counted).any(1)
    return counted.sum(1)
