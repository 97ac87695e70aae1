"""Noise waves as a result, and what else the methods share for an amplifier of unknown gain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from labnoise.errors import ExtractionError
from labnoise.extract.readings.observations import Observations
from labnoise.extract.uncertainty.propagation import from_covariance
from labnoise.notices.classic_methods import SWITCHED_READINGS, TOTAL_POWER_ASSUMED
from labnoise.results import NoiseWaves, Plot, PointResult, Series
from labnoise.twoport import ComplexArray, FloatArray, SParams
from labnoise.twoport.waves import waves_per_term

LEAST_CONTRAST_K = 1.0  # between the hottest and the coldest source: no thermometer does better


def require_hot_source(rows: Observations) -> None:
    """Only a difference of temperature can show an unknown gain."""
    if np.ptp(rows.noiseless_k / rows.gain) < LEAST_CONTRAST_K:
        raise ExtractionError(
            "The amplifier's gain is unknown, so one source must be hotter or colder than the "
            "rest. Give that load its temperature_k, or mark the noise source's on state as hot."
        )


def noise_waves(gamma_input: ComplexArray, c: FloatArray, covariance: FloatArray) -> NoiseWaves:
    """From chain terms (frequency, 4) and their covariance (frequency, 4, 4)."""
    per_term = waves_per_term(gamma_input)
    waves_k = np.einsum("fwt,ft->wf", per_term, c)
    variance = np.einsum("fws,fst,fwt->wf", per_term, covariance, per_term)
    return NoiseWaves(*waves_k, *np.where(np.isfinite(waves_k), np.sqrt(variance), np.nan))


def with_waves(result: PointResult, waves: NoiseWaves) -> PointResult:
    """The result with these noise waves, and a plot of them for its report."""
    assert result.noise is not None
    ghz = result.noise.freq_hz / 1e9
    series = tuple(Series(label, ghz, value_k) for label, (value_k, _) in waves.labelled().items())
    plot = Plot("Noise waves", "Frequency (GHz)", "Temperature (K)", series)
    return replace(result, noise_waves=waves, plots=(plot, *result.plots))


def with_amplifier_waves(
    result: PointResult,
    reflection: SParams,
    c: FloatArray,
    covariances: Mapping[str, FloatArray],
    switched: bool | None,
) -> PointResult:
    """The result with its noise waves, from chain terms and each error's covariance in them.

    A switched receiver takes a reference off every reading. That shifts Tconst alone, which is
    then unknown, and all four noise parameters depend on it. No fit can see such a shift, so
    a user who has not said whether the readings are switched (None) is warned.
    """
    assert result.noise is not None
    gamma_input = reflection.at(result.noise.freq_hz).gamma
    waves = noise_waves(gamma_input, c, np.sum(list(covariances.values()), axis=0))
    if switched is None:
        assumption = TOTAL_POWER_ASSUMED(
            "The readings are taken to be total powers. If the receiver takes an internal "
            "reference off them, NFmin, Gamma-opt, Rn and Tconst are wrong, and the data cannot "
            "show it. Set switched_readings to true or false."
        )
        result = replace(result, warnings=(*result.warnings, assumption))
    if not switched:
        return with_waves(result, waves)
    unknown = np.full(len(c), np.nan)
    result = with_waves(result, replace(waves, t_const_k=unknown, t_const_k_u=unknown))
    assert result.noise is not None
    warning = SWITCHED_READINGS(
        "The readings are switched, so they give three noise waves but no noise parameters."
    )
    return replace(
        result,
        noise=result.noise.blanked(np.ones(len(c), bool)),
        uncertainty=from_covariance(np.full((len(c), 4, 4), np.nan)),
        budget={},
        warnings=(*result.warnings, warning),
    )
