"""One bias's readings, ready for a fit across frequency."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.errors import ExtractionError, InputError
from labnoise.extract.readings.observations import Observations
from labnoise.extract.readings.observe import no_readings, observe, select
from labnoise.extract.readings.plane import with_fitted_plane
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.notices.noise_fit import READINGS_THINNED
from labnoise.numerics.remembered import remembered
from labnoise.twoport import FloatArray, SParams
from labnoise.twoport.sparams import SAME_FREQUENCY

MOST_ROWS = 3000  # the readings' covariance is dense; long before this, scatter stops mattering
FEWEST_FREQUENCIES = 3  # a level, a slope, and one more to check them
ALL_TERMS = 4  # this many different sources fix the noise at one frequency
# Reflections; judgement. A noise source's two states differ by under 0.1, and stay near the centre.
SAME_SOURCE = 0.15
NEARLY_MATCHED = 0.3


@dataclass(frozen=True, eq=False)
class NoiseReadings:
    """The `rows`, and the frequencies at which results are wanted, which include the rows'."""

    rows: Observations
    freq_hz: FloatArray
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        point: BiasPoint,
        setup: Setup,
        sparams: SParams,
        states: Collection[str] | None = None,
    ) -> NoiseReadings:
        """`sparams` are the device's at the mounting planes. `states` keeps only some powers."""
        fewer, warnings = _thinned(point, states)
        rows = observe(fewer, setup, sparams, states)
        count = len(np.unique(rows.freq_hz))
        if count < FEWEST_FREQUENCIES:
            raise InputError(
                f"This method fits across frequency and needs readings at {FEWEST_FREQUENCIES} or "
                f"more frequencies; there are {count}."
            )
        return cls(rows, result_grid(point, setup), warnings)

    @cached_property
    def band_hz(self) -> tuple[float, float]:
        return float(self.rows.freq_hz.min()), float(self.rows.freq_hz.max())

    @cached_property
    def places(self) -> NDArray[np.intp]:
        """Each row's index in `freq_hz`."""
        return np.searchsorted(self.freq_hz, self.rows.freq_hz)

    @cached_property
    def typical_scatter(self) -> float:
        return float(np.median(self.rows.scatter))

    @cached_property
    def excess(self) -> FloatArray:
        """What the device's noise must explain of each reading, relative to the reading."""
        return (self.rows.measured_k - self.rows.noiseless_k) / self.rows.unit_k

    def design(self, chain: FloatArray) -> FloatArray:
        """The share (row, column) of each reading that terms (column, frequency, 4) would make."""
        return np.einsum("crt,rt->rc", chain.take(self.places, 1), self.rows.per_term)

    def expecting(self, chain: FloatArray) -> NoiseReadings:
        """These readings, taken relative to those of a rough answer (frequency, 4).

        The input's reference plane is corrected too, since its error is far from linear.
        """
        on_rows = chain[self.places]
        return replace(self, rows=with_fitted_plane(self.rows.expecting(on_rows), on_rows))

    @cached_property
    def distinct_sources(self) -> int:
        """How many clearly different source reflections a typical frequency has."""
        order = np.argsort(self.places, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.places[order])) + 1)
        gamma = self.rows.gamma_source[sorted(groups, key=len)[len(groups) // 2]]
        is_repeat = np.tril(abs(gamma[:, None] - gamma) < SAME_SOURCE, -1).any(1)
        return int((~is_repeat).sum())

    def require_spread(self) -> None:
        """Refuse readings that were all taken with one matched source."""
        gamma = self.rows.gamma_source
        if abs(gamma).max() >= NEARLY_MATCHED:
            return
        _, first, index = np.unique(self.places, return_index=True, return_inverse=True)
        spread = abs(gamma - gamma[first][index]).max()
        if spread < SAME_SOURCE:
            raise InputError(
                "All the readings have nearly the same source impedance, which cannot show how "
                "noise depends on it. Add the 10 and 250 ohm loads, or use --method f50."
            )


def result_grid(point: BiasPoint, setup: Setup) -> FloatArray:
    """The frequencies of the point's readings, and any others that it or the options ask for."""
    table = point.readings or point.noise_figures
    if table is None or not len(table.freq_hz):
        raise no_readings()
    freq_hz = table.freq_hz
    if point.noise_freq_hz is not None:
        freq_hz = merged(freq_hz, point.noise_freq_hz)
    return merged(freq_hz, np.array(setup.options.extrapolate_ghz) * 1e9)


@remembered
def merged(kept_hz: FloatArray, more_hz: FloatArray) -> FloatArray:
    """Both lists in order, without those of the second that only rounding parts from the first.

    >>> merged(np.array([1e9, 2e9]), np.array([2e9 + 1e-3, 3e9])).tolist()
    [1000000000.0, 2000000000.0, 3000000000.0]
    """
    kept_hz = np.unique(kept_hz)
    after = np.searchsorted(kept_hz, more_hz * (1 - SAME_FREQUENCY)).clip(max=len(kept_hz) - 1)
    return np.union1d(kept_hz, more_hz[abs(kept_hz[after] - more_hz) > SAME_FREQUENCY * more_hz])


def too_quiet(than: str) -> ExtractionError:
    return ExtractionError(
        f"The readings show less noise than {than}. Check the ENR table, the fixtures' loss and "
        "the temperatures."
    )


def _thinned(point: BiasPoint, states: Collection[str] | None) -> tuple[BiasPoint, tuple[str, ...]]:
    """The point with a number of readings that can be fitted, and a warning if any were left."""
    name = "noise_figures" if point.readings is None else "readings"
    table = getattr(point, name)
    if table is None:
        return point, ()
    used = len(table.freq_hz)
    if states is not None and name == "readings":
        used = np.isin(table.state, list(states)).sum()
    step = int(np.ceil(used / MOST_ROWS))
    if step <= 1:
        return point, ()
    grid = np.unique(table.freq_hz)
    keep = np.isin(table.freq_hz, np.append(grid[::step], grid[-1]))
    changes: dict[str, Any] = {name: select(table, keep)}
    warning = READINGS_THINNED(f"Only one frequency in {step} was used in the noise fit.")
    return replace(point, **changes), (warning,)
