"""Readings as equations that are linear in the device's chain correlation matrix.

    reading = noiseless_k + kelvin_per_term · c,    c = (C11, C22, Re C12, Im C12)

c is taken at the mounting planes, and `noiseless_k` is what a device with the same S-parameters
and no noise would read. Output powers and noise figures both take this form, so every method can
use either. Arrays have one row per reading.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_error_entry import Rows
from labnoise.bench_errors import BENCH_ERRORS, BLUR, ErrorSizes
from labnoise.calibration.deviation import Deviation
from labnoise.calibration.receiver_equation import decibels
from labnoise.numerics.remembered import remembered
from labnoise.results import Residuals
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2, forms

# Chain terms (row, 4) or, for a passive standard, its correlation matrix from its S-parameters.
DeviceNoise: TypeAlias = FloatArray | Callable[[Mat2], Mat2]

_MOST_MISS = 10  # a rough model is not believed beyond this factor from a reading


@dataclass(frozen=True, eq=False)
class Equation:
    noiseless_k: FloatArray
    kelvin_per_term: FloatArray  # (row, 4)
    gamma_source: ComplexArray  # at the mounting plane


class ReadingModel(Rows, Protocol):
    """How one kind of reading comes about."""

    def equation(self) -> Equation: ...

    def reading_k(self, noise: DeviceNoise) -> Any:
        """What the equation gives, with any leading axes that a deviation has brought in."""

    def deviated(self, deviation: Deviation) -> Self: ...

    def with_device(self, s: Mat2) -> Self: ...

    def vna_changes(self, sizes: ErrorSizes) -> tuple[Mat2, ComplexArray] | None:
        """The S-parameters that the readings rest on, and what the VNA's errors do to them."""


@dataclass(frozen=True, eq=False)
class Observations:
    """`scatter` is each reading's relative standard deviation.

    Unless `gain_is_known`, the readings are larger than the equation says by a factor that a
    method must find at each frequency. With `ratios_only` that factor is near 1, and counts as
    one more bench error. `corrections` are the amounts of bench errors that the equation has
    been corrected for.
    """

    quantity: Literal["power", "noise figure"]
    freq_hz: FloatArray
    state: NDArray[np.str_]
    measured_k: FloatArray
    scatter: FloatArray
    sizes: ErrorSizes
    model: ReadingModel
    equation: Equation
    gain_is_known: bool = True
    ratios_only: bool = False
    expected_k: FloatArray | None = None
    corrections: Mapping[str, float] = field(default_factory=dict)

    @property
    def noiseless_k(self) -> FloatArray:
        return self.equation.noiseless_k

    @property
    def kelvin_per_term(self) -> FloatArray:
        return self.equation.kelvin_per_term

    @property
    def gamma_source(self) -> ComplexArray:
        return self.equation.gamma_source

    @property
    def gain(self) -> FloatArray:
        """The reading per kelvin of the device's noise temperature, Te = T0 C11 / Rs + ..."""
        return self.kelvin_per_term[:, 0] * forms.impedance(self.gamma_source).real / T0

    @property
    def unit_k(self) -> FloatArray:
        """What relative errors are relative to."""
        return self.measured_k if self.expected_k is None else self.expected_k

    @cached_property
    def per_term(self) -> FloatArray:
        """The relative change (row, 4) of each reading per unit of each chain term."""
        return self.kelvin_per_term / self.unit_k[:, None]

    def modelled_k(self, c: FloatArray) -> FloatArray:
        """The readings that chain terms c, one set per row, would give."""
        return self.noiseless_k + (self.kelvin_per_term * c).sum(-1)

    def expecting(self, c: FloatArray) -> Observations:
        """These rows, with errors relative to a rough model's readings.

        Relative to the readings themselves, a shared error such as the ENR's would favour low
        answers, which shrink the scatter (Peelle's puzzle).
        """
        lowest_k = self.measured_k / _MOST_MISS
        highest_k = self.measured_k * _MOST_MISS
        return replace(self, expected_k=np.clip(self.modelled_k(c), lowest_k, highest_k))

    def with_device(self, s: Mat2) -> Observations:
        """The same readings, of a device with these S-parameters at each row."""
        return self._with_model(self.model.with_device(s))

    def deviated(self, deviation: Deviation) -> Observations:
        """The same readings, on a bench that differs so from its description."""
        return self._with_model(self.model.deviated(deviation))

    def deviation_by(self, amounts: Mapping[str, float]) -> Deviation:
        """What these amounts of some bench errors do, each through its first mode."""
        moves: dict[str, Any] = defaultdict(float)
        for key, amount in amounts.items():
            for quantity, change in BENCH_ERRORS[key].modes[0].changes(self.model).items():
                moves[quantity] = moves[quantity] + amount * change
        moves.pop(BLUR, None)  # it is corrected in the path's passband
        return Deviation(**moves)

    def corrected(self, amounts: Mapping[str, float]) -> Observations:
        """The same readings, on a bench that has these amounts of some errors."""
        totals = {key: self.corrections.get(key, 0.0) + amount for key, amount in amounts.items()}
        rows = self.deviated(self.deviation_by(amounts))
        return replace(rows, corrections={**self.corrections, **totals})

    def _with_model(self, model: ReadingModel) -> Observations:
        return replace(self, model=model, equation=model.equation())

    def residuals(self, modelled_k: FloatArray, rejected: NDArray[np.bool_]) -> Residuals:
        with np.errstate(invalid="ignore"):
            measured_db = decibels(self.measured_k)
            modelled_db = decibels(modelled_k)
        return Residuals(
            self.quantity,
            self.freq_hz,
            self.state,
            self.gamma_source,
            measured_db,
            modelled_db,
            rejected,
        )


@remembered
def state_members(state: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Which readings belong to each source state, shaped (state, row)."""
    return state == np.unique(state)[:, None]


def relative_levels(reading_k: Any, cold_k: Any, hot_k: Any) -> dict[str, Any]:
    """`Rows.levels`, from the readings and those of the calibration."""
    highest_k = max(reading_k.max(), hot_k.max())
    return {
        "gain_db": reading_k / highest_k,
        "cold_reading_db": cold_k / highest_k,
        "hot_reading_db": hot_k / highest_k,
    }


def wave_per_term(gamma: Any, transfer: Mat2) -> FloatArray:
    """(1 - |Γ|²) Te(Γ) per unit of each term of C, for a two-port whose matrix is M C Mᴴ.

    M is `transfer`. This is `receiver_equation.added_wave_k`, term by term along a last axis.
    """
    voltage = 1 - gamma
    current = forms.Z0 * (1 + gamma)
    first = voltage * transfer.m11 + current * transfer.m21
    second = voltage * transfer.m12 + current * transfer.m22
    cross = 2 * first.conjugate() * second
    terms = [abs(first) ** 2, abs(second) ** 2, cross.real, cross.imag]
    return T0 / forms.Z0 * np.stack(terms, -1)
