"""What the bench's errors do to the readings, to first order.

    measured / modelled - 1 = scatter + Σ z_k effect_k

Each z_k is a standard normal variable, and effect_k (row,) is the relative change of the readings
for one standard uncertainty of that error. The readings' covariance follows. Weighting a fit by
it is the same as fitting every z_k along with the device.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_error_entry import Mode, Shape
from labnoise.bench_errors import BENCH_ERRORS, RECEIVER, SCATTER, VNA
from labnoise.extract.readings import vna
from labnoise.extract.readings.observations import DeviceNoise, Observations, state_members
from labnoise.extract.uncertainty.propagation import propagate
from labnoise.extract.uncertainty.shapes import shapes, spread_over_band
from labnoise.extract.uncertainty.slopes import reading_slopes
from labnoise.numerics.remembered import remembered
from labnoise.twoport import ComplexArray, FloatArray, Mat2

_UNKNOWN_GAIN = 1.0  # relative; so wide that the readings' level says nothing


@dataclass(frozen=True, eq=False)
class ErrorTerm:
    """Errors with `effect` (k, row), before their `shape` spreads them over the band.

    `key` is their field of ErrorSizes.
    """

    key: str
    budget: str
    shape: Shape
    effect: FloatArray


class ReadingErrors:
    """The relative errors of some readings.

    `variance` (row,) is their scatter's. `shared[budget name]` (k, row) holds the effects of
    errors that span frequencies, and `local` those of errors that are drawn anew at each.
    A change dS of the device's S-parameters changes a reading by the fraction Re Σ `to_s` dS;
    `to_s` is (row, 2, 2), or None for readings that do not rest on S-parameters.
    """

    def __init__(
        self,
        rows: Observations,
        terms: list[ErrorTerm],
        band_hz: tuple[float, float],
        to_s: ComplexArray | None = None,
    ) -> None:
        self.rows = rows
        self.terms = terms
        self.band_hz = band_hz
        self.to_s = to_s
        self.variance = rows.scatter**2
        self._curves: dict[Shape, FloatArray] = {}

    @classmethod
    def of(
        cls,
        rows: Observations,
        noise: DeviceNoise,
        band_hz: tuple[float, float] | None = None,
        measured_s: bool = True,
    ) -> ReadingErrors:
        """Every bench error's effect on the readings of a device with about this `noise`.

        With `measured_s`, the readings are modelled from measured S-parameters, and take on the
        VNA's errors. If they are modelled from a circuit, those are left to the caller.
        """
        slopes = reading_slopes(rows, noise)
        members = state_members(rows.state)
        terms = []
        for key, mode, changes in changes_of(rows):
            effect: Any = sum(
                slopes[quantity] * change for quantity, change in changes.items()
            ).real
            effect = effect * members if mode.each_state else effect[None]
            terms.append(ErrorTerm(key, mode.budget, mode.shape, effect))
        if rows.ratios_only:
            unknown = np.full((1, len(rows.state)), _UNKNOWN_GAIN)
            terms.append(ErrorTerm("receiver_gain_db", RECEIVER, "local", unknown))

        to_s = None
        if rows.quantity == "power":
            to_s = Mat2(slopes["s11"], slopes["s12"], slopes["s21"], slopes["s22"]).array()
        if to_s is not None and measured_s and (found := rows.model.vna_changes(rows.sizes)):
            s, changes_of_s = found
            terms.append(
                ErrorTerm("vna_reflection", VNA, "ripple", vna.effect_of(to_s, changes_of_s))
            )
            terms.append(
                ErrorTerm("vna_trace", VNA, "local", vna.trace_effects(to_s, s, rows.sizes))
            )
        band_hz = band_hz or (rows.freq_hz.min(), rows.freq_hz.max())
        return cls(rows, terms, band_hz, to_s)

    def curves(self, shape: Shape) -> FloatArray:
        if shape not in self._curves:
            self._curves[shape] = shapes(shape, self.rows.freq_hz, self.band_hz)
        return self._curves[shape]

    @cached_property
    def _merged(self) -> list[ErrorTerm]:
        """One term for each budget name and shape, without the errors that have no effect."""
        groups = defaultdict(list)
        for term in self.terms:
            groups[term.budget, term.shape].append(term.effect)
        merged = []
        for (budget, shape), effects in groups.items():
            effect = np.concatenate(effects)
            merged.append(ErrorTerm("", budget, shape, effect[effect.any(1)]))
        return merged

    @cached_property
    def shared(self) -> dict[str, FloatArray]:
        return _gathered(
            (term.budget, spread_over_band(term.effect, self.curves(term.shape)))
            for term in self._merged
            if term.shape != "local"
        )

    @cached_property
    def local(self) -> dict[str, FloatArray]:
        return _gathered(
            (term.budget, term.effect) for term in self._merged if term.shape == "local"
        )

    def within_frequency(self) -> dict[str, FloatArray]:
        """Every error's effect (k, row), for a method that takes each frequency by itself."""
        return _gathered((term.budget, term.effect) for term in self.terms)

    def effect(self, key: str) -> FloatArray:
        """The effects (k, row) of one standard uncertainty of one field of ErrorSizes."""
        return np.concatenate([term.effect for term in self.terms if term.key == key])

    def spread_effects(self, key: str) -> FloatArray:
        """The same, with each curve over the band and each frequency's draw as its own error."""
        return np.concatenate(
            [
                spread_over_band(term.effect, self.curves(term.shape))
                for term in self.terms
                if term.key == key
            ]
        )

    def all_shared(self) -> FloatArray:
        return np.concatenate(list(self.shared.values()))

    def local_covariance(self) -> FloatArray:
        effects = np.concatenate(list(self.local.values()))
        covariance = effects.T @ effects
        covariance *= self.rows.freq_hz[:, None] == self.rows.freq_hz
        return covariance

    def covariance(self) -> FloatArray:
        """Of the relative readings, shaped (row, row)."""
        shared = self.all_shared()
        total = self.local_covariance()
        total += shared.T @ shared
        total.flat[:: len(total) + 1] += self.variance
        return total

    def through(self, gain: FloatArray) -> dict[str, FloatArray]:
        """Each source's covariance in estimates that are `gain` (estimate, row) @ readings."""
        parts = {SCATTER: (gain * self.variance) @ gain.T, **propagate(self.shared, gain)}
        slots = _by_frequency(self.rows.freq_hz)
        by_frequency = gain.T[slots] * (slots >= 0)[..., None]  # (frequency, slot, estimate)
        local = {source: effect[:, slots] for source, effect in self.local.items()}
        for source, blocks in propagate(local).items():
            weighted = (blocks @ by_frequency).reshape(-1, len(gain))
            parts[source] = parts.get(source, 0) + by_frequency.reshape(-1, len(gain)).T @ weighted
        return parts


def changes_of(rows: Observations) -> Iterator[tuple[str, Mode, dict[str, Any]]]:
    """Each mode of each bench error, with what one standard uncertainty does to its quantities."""
    for key, error in BENCH_ERRORS.items():
        size = getattr(rows.sizes, key)
        for mode in error.modes:
            changes = mode.changes(rows.model)
            yield key, mode, {quantity: size * change for quantity, change in changes.items()}


def _gathered(effects: Iterator[tuple[str, FloatArray]]) -> dict[str, FloatArray]:
    parts: Mapping[str, list[FloatArray]] = defaultdict(list)
    for source, effect in effects:
        parts[source].append(effect)
    return {source: np.concatenate(each) for source, each in parts.items()}


@remembered
def _by_frequency(freq_hz: FloatArray) -> NDArray[np.intp]:
    """The rows at each frequency, padded with -1 to (frequency, slot)."""
    order = np.argsort(freq_hz, kind="stable")
    _, first, count = np.unique(freq_hz[order], return_index=True, return_counts=True)
    slot = np.arange(count.max())
    is_filled = slot < count[:, None]
    return np.where(is_filled, order.take(first[:, None] + slot, mode="clip"), -1)
