"""An amplifier or receiver known only by its input reflection, from three source impedances.

A source of reflection Gs and temperature Ts gives the reading (see `twoport.waves` for F and w)

    P = g [ Ts (1 - |Gs|^2) |F|^2 + Tunc |w|^2 + Tcos Re w + Tsin Im w + Tconst ]

A matched source at two temperatures gives the gain g and Tconst. Two more sources, such as an open
and a shorted cable, give only two equations for Tunc, Tcos and Tsin. But a cable turns w with
frequency, and the waves change slowly. So each wave is a series of Legendre polynomials L_n,

    T(f) = sum over n of a_n L_n(f),

and all frequencies are fitted together. That is Rogers and Bowman's calibration. We differ in this:

- g is free at every frequency, so a receiver's passband may have any ripple.
- The series is not cut off. Each a_n has a Gaussian prior of width S d^n, and the evidence weighs
  several decays d. What sources that do not turn cannot show stays as uncertain as its prior.
- The bench's errors are fitted too, each with its stated size as its prior.

A. E. E. Rogers and J. D. Bowman, "Absolute calibration of a wideband antenna and spectrometer for
accurate sky noise temperature measurements", Radio Science, vol. 47, RS0K06, 2012.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from labnoise.bench_errors import PER_DB, PRIOR
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.amplifier import require_hot_source, with_amplifier_waves
from labnoise.extract.bands import name_frequencies
from labnoise.extract.methods.lane.findings import misfit_warnings, unphysical_warnings
from labnoise.extract.methods.lane.grid import Grid
from labnoise.extract.methods.lane.method import passive_rows
from labnoise.extract.methods.noise_waves_fit import (
    FreeGainEquations,
    screen_readings,
)
from labnoise.extract.readings.observations import Observations
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import budget_of, combined, propagate
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.measurement import BiasPoint
from labnoise.notices.classic_methods import WAVES_UNSEEN
from labnoise.numerics import Mask
from labnoise.results import PointResult
from labnoise.twoport import T0, ComplexArray, FloatArray, NoiseParams
from labnoise.twoport.chain_terms import as_matrix
from labnoise.twoport.waves import waves_per_term

FEWEST_SOURCES = 3  # impedances
HIGHEST_ORDER = 20  # follows waves that turn about four times across the band
DECAYS = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0)  # from nearly constant waves to no smoothness at all

# Physical noise has Tcos^2 + Tsin^2 <= 4 Tunc Tconst. Spread evenly over that disc, each of the two
# has the standard deviation sqrt(Tunc Tconst). S is the mean of Tunc and Tconst, which is no less.
# Their own means are for the readings to say, so those priors are this many times wider.
_MEAN_IS_FREE = 10.0
_FIRST_SIZE_K = T0  # S and d, until a first fit has shown the waves
_FIRST_DECAY = 0.5

# A wave whose prior leaves it this uncertain, as a share of S, was not measured (judgement).
UNSEEN = 0.3

_PASSES = 5  # of Gauss-Newton; the problem is nearly linear, and settles in three
_LEAST_LEVEL = 0.01  # of a noiseless amplifier's reading: keeps a wild model's logarithm finite


def amplifier_waves(point: BiasPoint, setup: Setup) -> PointResult:
    """Noise waves and noise parameters of everything from the input to the detector."""
    # 1. Write the readings, over their gain, as linear equations in the coefficients a.
    assert point.sparams is not None
    rows = passive_rows(point, setup)
    require_hot_source(rows)
    grid = Grid(rows)
    model = _WaveModel.of(rows, grid, point.sparams.at(grid.freq_hz).gamma)
    at = grid.frequency_of_row

    # 2. A first fit needs no starting values, and shows what the bench's errors do to the readings.
    a = _first_fit(model, grid)
    errors = ReadingErrors.of(rows, model.chain_terms(a)[at])
    shared = {name: grid.effects(effect) for name, effect in errors.shared.items()}
    local = propagate({name: grid.effects(effect) for name, effect in errors.local.items()})
    covariance = sum(local.values(), grid.scatter_covariance())

    # 3. Fit ln P, leaving out spikes, and widening the scatter if the residuals ask for that.
    residual = np.log(grid.measured_k / model.reading_k(a))
    for _ in range(_PASSES):
        used, variance_ratio = screen_readings(residual, covariance, grid.filled)
        reading_k = model.reading_k(a)
        design = model.kelvin_per_coefficient / reading_k[..., None]
        target = np.log(grid.measured_k / reading_k) + design @ a
        equations = FreeGainEquations(design, target, variance_ratio * covariance, used, shared)
        fits = [equations.solve(_prior_widths(model.size_k(a), decay)) for decay in DECAYS]
        best = max(fits, key=lambda fit: fit.log_evidence)
        a = equations.coefficients(best)
        residual = equations.residual(best)

    # 4. Each error's share in the chain terms, and from those the noise parameters.
    changes = equations.changes(fits, best)
    covariances = propagate(changes, model.terms_per_coefficient)
    c = model.chain_terms(a)
    noise = NoiseParams.from_chain(grid.freq_hz, as_matrix(c))
    switched = setup.path.switched_readings if setup.path else False
    unphysical = ~noise.physical() & (not switched)
    budget = budget_of(grid.freq_hz, np.where(unphysical[:, None], np.nan, c), covariances)

    modelled_k = grid.by_row(_with_gain(model.reading_k(a), grid.measured_k, used))
    rejected = grid.stray | grid.by_row(~used)
    residual = (modelled_k / rows.measured_k - 1)[~rejected]
    result = PointResult(
        noise=noise.blanked(unphysical),
        uncertainty=combined(budget.values()),
        budget=budget,
        residuals=rows.residuals(modelled_k, rejected),
        details={
            "noise_model": "smooth noise waves",
            "decay": DECAYS[fits.index(best)],
            "rejected_readings": int(rejected.sum()),
            "residual_rms_db": float(np.sqrt(np.mean(residual**2)) / PER_DB),
        },
        warnings=(
            *misfit_warnings(variance_ratio),
            *_unseen_warnings(grid.freq_hz, model.waves_k(changes[PRIOR]) / model.size_k(a)),
            *unphysical_warnings(grid.freq_hz, unphysical),
        ),
    )
    return with_amplifier_waves(result, point.sparams, c, covariances, switched)


@dataclass(frozen=True, eq=False)
class _WaveModel:
    """P / g = noiseless_k + kelvin_per_coefficient . a, shaped (frequency, slot).

    The coefficients a, in kelvin, are those of Tunc, Tcos, Tsin and Tconst in turn.
    """

    noiseless_k: FloatArray
    kelvin_per_coefficient: FloatArray  # (frequency, slot, coefficient)
    terms_per_coefficient: FloatArray  # (frequency, chain term, coefficient)
    polynomials: FloatArray  # (frequency, order)

    @classmethod
    def of(cls, rows: Observations, grid: Grid, gamma_input: ComplexArray) -> _WaveModel:
        if (active := ~(abs(gamma_input) < 1)).any():
            raise InputError(
                "The amplifier's input reflects as much as it receives, or more, at "
                f"{grid.freq_hz[active][0] / 1e9:.6g} GHz, so it has no noise waves. Check the "
                "file, or narrow the band (band_ghz, in a manifest)."
            )
        position = np.interp(grid.freq_hz, grid.freq_hz[[0, -1]], [-1, 1])
        polynomials = legvander(position, HIGHEST_ORDER)
        terms_per_wave = np.linalg.inv(waves_per_term(gamma_input))
        terms = np.einsum("ftw,fn->ftwn", terms_per_wave, polynomials).reshape(len(position), 4, -1)
        kelvin = grid.by_slot(rows.kelvin_per_term) @ terms
        return cls(grid.by_slot(rows.noiseless_k), kelvin, terms, polynomials)

    def reading_k(self, a: FloatArray) -> FloatArray:
        reading_k = self.noiseless_k + self.kelvin_per_coefficient @ a
        return np.maximum(reading_k, _LEAST_LEVEL * self.noiseless_k)

    def chain_terms(self, a: FloatArray) -> FloatArray:
        return self.terms_per_coefficient @ a

    def waves_k(self, a: FloatArray) -> FloatArray:
        """The waves (..., 4, frequency) of coefficients (..., coefficient)."""
        return a.reshape(*a.shape[:-1], 4, -1) @ self.polynomials.T

    def size_k(self, a: FloatArray) -> float:
        """S: the mean of Tunc and Tconst, each rms over the band."""
        t_unc_k, _, _, t_const_k = np.sqrt(np.mean(self.waves_k(a) ** 2, axis=1))
        return float(t_unc_k + t_const_k) / 2


def _prior_widths(size_k: float, decay: float) -> FloatArray:
    widths = np.tile(size_k * decay ** np.arange(HIGHEST_ORDER + 1), (4, 1))
    widths[[0, 3], 0] *= _MEAN_IS_FREE
    return widths.ravel()


def _first_fit(model: _WaveModel, grid: Grid) -> FloatArray:
    """(P / g) / P is the same for every source at one frequency, and that is linear in a."""
    level_k = _with_gain(grid.measured_k, model.noiseless_k + T0, grid.filled)  # about P / g
    design = model.kelvin_per_coefficient / level_k[..., None]
    target = -model.noiseless_k / level_k
    widths = _prior_widths(_FIRST_SIZE_K, _FIRST_DECAY)
    covariance = grid.scatter_covariance()
    used = grid.filled
    variance_ratio = 1.0
    for _ in range(_PASSES):
        equations = FreeGainEquations(design, target, variance_ratio * covariance, used, {})
        fit = equations.solve(widths)
        used, variance_ratio = screen_readings(equations.residual(fit), covariance, grid.filled)
    a = equations.coefficients(fit)
    reading_k = model.noiseless_k + model.kelvin_per_coefficient @ a
    if np.median(reading_k[grid.filled]) <= 0:
        raise ExtractionError(
            "The readings fall as the source gets hotter. Check that the hot and the cold source's "
            "files and temperatures are not swapped."
        )
    return a


def _unseen_warnings(freq_hz: FloatArray, from_prior: FloatArray) -> list[str]:
    """`from_prior` (k, wave, frequency) is what each prior does to the waves, over S."""
    unseen = np.linalg.norm(from_prior, axis=0).max(0) > UNSEEN
    if not unseen.any():
        return []
    text = (
        f"The sources do not show all of the noise at {name_frequencies(freq_hz, unseen)}. Put a "
        "longer cable before the mismatched sources, read more frequencies, or add a reactive one."
    )
    return [WAVES_UNSEEN(text)]


def _with_gain(values: FloatArray, wanted: FloatArray, used: Mask) -> FloatArray:
    """`values` times the gain at each frequency that best matches them to `wanted`."""
    log_gain = (np.log(wanted / values) * used).sum(1) / used.sum(1)
    return values * np.exp(log_gain)[:, None]
