"""The covariance of a set of readings, kept apart by source for the budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from labnoise.extract.readings.observations import Observations
from labnoise.extract.uncertainty.error_terms import SCATTER, ErrorTerm, shapes
from labnoise.twoport import FloatArray


def spread_over_band(effect: FloatArray, curves: FloatArray) -> FloatArray:
    """Errors (k, row) times curves (row, j), as k * j errors."""
    return (effect[:, None] * np.ascontiguousarray(curves.T)).reshape(-1, len(curves))


class ReadingErrors:
    """Relative errors of the readings.

    `shared[source]` (k, row) lists errors that span frequencies, each a standard normal
    variable times its row of effects. Local errors are drawn anew at each frequency.
    """

    def __init__(
        self, rows: Observations, terms: Iterable[ErrorTerm], band_hz: tuple[float, float]
    ) -> None:
        self.variance = rows.scatter**2
        shared, local = defaultdict(list), defaultdict(list)
        curves = {s: shapes(s, rows.freq_hz, band_hz) for s in ("common", "level", "ripple")}
        for term in terms:
            if term.shape == "local":
                local[term.source].append(term.effect)
            else:
                shared[term.source].append(spread_over_band(term.effect, curves[term.shape]))
        self.shared = {source: np.concatenate(parts) for source, parts in shared.items()}
        stacked = {source: np.concatenate(parts) for source, parts in local.items()}
        same_frequency = rows.freq_hz[:, None] == rows.freq_hz
        self._local_covariance = {
            source: effect.T @ effect * same_frequency for source, effect in stacked.items()
        }

    def all_shared(self) -> FloatArray:
        return np.concatenate(list(self.shared.values()))

    def local_covariance(self) -> Any:
        return sum(self._local_covariance.values())

    def covariance(self) -> FloatArray:
        shared = self.all_shared()
        total = shared.T @ shared + self.local_covariance()
        total.flat[:: len(total) + 1] += self.variance
        return total

    def through(self, gain: FloatArray) -> dict[str, FloatArray]:
        """Each source's covariance in estimates that are `gain` (estimate, row) @ readings."""
        parts: dict[str, FloatArray] = {SCATTER: (gain * self.variance) @ gain.T}
        for source, effect in self.shared.items():
            moved = gain @ effect.T
            parts[source] = moved @ moved.T
        for source, local in self._local_covariance.items():
            parts[source] = parts.get(source, 0) + gain @ local @ gain.T
        return parts
