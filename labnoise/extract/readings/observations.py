"""Readings as equations that are linear in the device's chain correlation matrix.

    measured_k = gain * (source_k + T0 * design @ c) + offset

with c = (C11, C22, Re C12, Im C12) at the mounting planes. Output powers and noise figures
both take this form, so every method can use either.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration.noise_path import decibels, kelvin
from labnoise.errors import InputError
from labnoise.extract.uncertainty import error_terms as terms
from labnoise.extract.uncertainty.error_terms import PER_DB, ErrorTerm
from labnoise.measurement import ErrorSizes, NoiseFigures
from labnoise.results import Residuals
from labnoise.twoport import T0, ComplexArray, FloatArray, Mat2
from labnoise.twoport.chain_terms import as_matrix, noise_factor_terms
from labnoise.twoport.noise import noise_factor

STEP = 1e-6  # of finite differences


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The bench's errors, and `to_s` (row, 2, 2): a change dS of the device's S-parameters
    changes a modelled reading by the fraction Re sum(to_s * dS). None if it has no effect."""

    errors: list[ErrorTerm]
    to_s: ComplexArray | None = None


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """One row per reading. `scatter` is each reading's relative standard deviation."""

    quantity: ClassVar[Literal["power", "noise figure"]]

    freq_hz: FloatArray
    state: NDArray[np.str_]
    gamma_source: ComplexArray
    measured_k: FloatArray
    scatter: FloatArray
    gain: FloatArray
    source_k: FloatArray
    offset: FloatArray
    design: FloatArray
    sizes: ErrorSizes
    expected_k: FloatArray | None = field(default=None, kw_only=True)

    @property
    def unit_k(self) -> FloatArray:
        """What relative errors are relative to."""
        return self.measured_k if self.expected_k is None else self.expected_k

    def expecting(self, c: FloatArray) -> Observations:
        """These rows, with errors relative to a rough model's readings.

        Relative to the readings themselves, a shared error such as the ENR's would favour low
        answers, which shrink the scatter (Peelle's puzzle).
        """
        bounds = self.measured_k / 10, self.measured_k * 10
        return replace(self, expected_k=np.clip(self.modelled_k(c), *bounds))

    @property
    def per_term(self) -> FloatArray:
        """The relative change (row, 4) of each reading per unit of each chain term."""
        return self.design * (T0 * self.gain / self.unit_k)[:, None]

    def modelled_k(self, c: FloatArray) -> FloatArray:
        """The readings that chain terms c, one set per row, would give."""
        return self.gain * (self.source_k + T0 * (self.design * c).sum(-1)) + self.offset

    @abstractmethod
    def sensitivity(self, c: FloatArray) -> Sensitivity:
        """How errors move the readings of a device whose chain terms are near c."""

    def with_device(self, s: Mat2) -> Observations:
        """The same readings, of a device with these S-parameters at each row."""
        return self

    def residuals(self, modelled_k: FloatArray, rejected: NDArray[np.bool_]) -> Residuals:
        with np.errstate(invalid="ignore"):
            measured, modelled = decibels(self.measured_k), decibels(modelled_k)
        return Residuals(
            self.quantity, self.freq_hz, self.state, self.gamma_source, measured, modelled, rejected
        )

    def by_state(self, effect: FloatArray) -> FloatArray:
        """Split errors into one for each source state."""
        member = self.state == np.unique(self.state)[:, None]
        return (member[:, None] * effect).reshape(-1, len(self.state))


@dataclass(frozen=True, eq=False)
class FigureObservations(Observations):
    """Noise figures, taken to come from a Y-factor measurement on a bench like ours."""

    quantity = "noise figure"

    def sensitivity(self, c: FloatArray) -> Sensitivity:
        sizes, modelled = self.sizes, self.modelled_k(c)
        moved = self.gamma_source + STEP * np.array([[1], [1j]])
        to_gamma = (T0 * noise_factor(as_matrix(c), moved) / modelled - 1) / STEP
        level = np.full((1, len(modelled)), PER_DB)
        return Sensitivity(
            [
                ErrorTerm(terms.ENR, "level", level * sizes.enr_db),
                ErrorTerm(terms.AMBIENT, "common", sizes.ambient_k / modelled[None]),
                ErrorTerm(terms.LINEARITY, "common", level * sizes.linearity_db),
                ErrorTerm(terms.FIXTURES, "level", level * sizes.fixture_loss_db),
                ErrorTerm(terms.FIXTURES, "ripple", to_gamma * sizes.fixture_reflection),
                ErrorTerm(
                    terms.FIXTURES, "ripple", self.by_state(to_gamma) * sizes.load_reflection
                ),
            ]
        )


def figure_rows(figures: NoiseFigures, sizes: ErrorSizes) -> FigureObservations:
    gamma, ones = np.asarray(figures.gamma_source, complex), np.ones(len(figures.freq_hz))
    if (abs(gamma) >= 1).any():
        raise InputError("A noise figure's source reflection is 1 or more; it must be passive.")
    return FigureObservations(
        figures.freq_hz,
        np.full(len(ones), "source") if figures.state is None else figures.state,
        gamma,
        kelvin(figures.nf_db),
        ones * sizes.noise_figure_db * PER_DB,
        ones,
        ones * T0,
        ones * 0,
        noise_factor_terms(gamma),
        sizes,
    )
