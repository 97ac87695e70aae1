"""The last steps of every method, which turn its fit into the result that a user reads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.devices import family_of
from labnoise.devices.terminals import reground
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.amplifier import noise_waves, with_waves
from labnoise.extract.noise.readings import merged
from labnoise.extract.options import Terminal
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import (
    covariance_of,
    from_covariance,
    parameter_slopes,
    without_covariance,
)
from labnoise.measurement import ErrorSizes
from labnoise.notices.extraction import EXTRAPOLATED, UNDETERMINED
from labnoise.results import PointResult, Uncertainty
from labnoise.twoport import FloatArray, Mat2, NoiseParams, NoisyTwoPort, SParams, forms
from labnoise.twoport.chain_terms import as_matrix, as_terms
from labnoise.twoport.matrix import ZERO
from labnoise.twoport.sparams import within

# Standard uncertainties, by judgement. The first two are about a transistor's whole NFmin and the
# radius of a useful noise circle: beyond them a value is warned of. Beyond the third, Fmin is not
# known within a factor of two, and no value is given.
UNDETERMINED_DB = 1.0
UNDETERMINED_GAMMA = 0.4
MEANINGLESS_DB = 3.0

_STEP = 1e-6  # in reflection, for a finite difference


def finish(result: PointResult, setup: Setup) -> PointResult:
    """Extrapolate, ground the chosen terminal, drop meaningless rows, and add the gain."""
    options = setup.options
    if options.extrapolate_ghz:
        result = _extrapolated(result, np.array(options.extrapolate_ghz) * 1e9)
    if options.common != "source":
        result = _regrounded(result, options.common)
    if result.noise is None:
        return result
    if result.uncertainty is None:
        return _with_gain_alone(result, result.noise)
    u = result.uncertainty
    noise = _without_meaningless_rows(result.noise, u)
    if options.noise_waves and result.sparams is None and result.noise_waves is None:
        raise InputError("Noise waves need the device's input reflection. Give its sparams.")
    if result.sparams is not None:
        s = Mat2.of(result.sparams.at_or_nan(noise.freq_hz))
        gain_db, gain_db_u = _associated_gain_db(s, noise, u, setup.errors)
        result = replace(result, associated_gain_db=gain_db, associated_gain_db_u=gain_db_u)
        if options.noise_waves:
            to_terms = _terms_per_parameter(noise)
            covariance = to_terms @ covariance_of(u) @ to_terms.mT
            result = with_waves(result, noise_waves(s.m11, as_terms(noise.chain()), covariance))
    return replace(
        result,
        noise=noise,
        uncertainty=without_covariance(u),
        budget={source: without_covariance(part) for source, part in result.budget.items()},
        warnings=(*result.warnings, *_undetermined(u)),
    )


def _with_gain_alone(result: PointResult, noise: NoiseParams) -> PointResult:
    """For noise parameters of unknown uncertainty."""
    if result.sparams is None:
        return result
    gain = forms.available_gain(Mat2.of(result.sparams.at_or_nan(noise.freq_hz)), noise.gamma_opt)
    return replace(result, associated_gain_db=10 * np.log10(gain))


def _extrapolated(result: PointResult, wanted_hz: FloatArray) -> PointResult:
    """Add the circuit's S-parameters wherever results are wanted outside the measured band."""
    known = result.sparams
    family = family_of(result.elements)
    if known is None or family is None:
        raise InputError("Only a method that fits an equivalent circuit can extrapolate.")
    outside_hz = wanted_hz[~within(wanted_hz, known.freq_hz)]
    freq_hz = merged(known.freq_hz, outside_hz)
    s = family.circuit(result.elements, freq_hz).s.array()
    s[within(freq_hz, known.freq_hz)] = known.s
    low, high = known.freq_hz[[0, -1]] / 1e9
    warning = EXTRAPOLATED(
        f"Values outside {low:.6g} to {high:.6g} GHz are extrapolated by the equivalent circuit. "
        "Their uncertainty assumes that the circuit still holds there."
    )
    return replace(
        result,
        sparams=SParams(freq_hz, s, known.name),
        details={**result.details, "extrapolated_s_hz": np.unique(outside_hz).tolist()},
        warnings=(*result.warnings, warning) if len(outside_hz) else result.warnings,
    )


def _regrounded(result: PointResult, common: Terminal) -> PointResult:
    """The results with another terminal grounded. Measured and modelled S stay common-source.

    The new chain terms are linear in the old: c' = L c. With the slopes J of the noise parameters
    against the chain terms, a covariance V of the parameters becomes T V T^T, T = J' L J^-1.
    """
    sparams = result.sparams
    if sparams is None:
        raise InputError(f"The common-{common} form needs the device's S-parameters.")
    s = reground(NoisyTwoPort(forms.s_to_a(sparams.matrix), ZERO), common).s
    result = replace(
        result,
        sparams=replace(sparams, s=s.array()),
        details={**result.details, "common": common},
    )
    if result.noise is None:
        return result
    freq_hz = result.noise.freq_hz
    a = forms.s_to_a(Mat2.of(sparams.at_or_nan(freq_hz)))

    def new_terms(c: FloatArray) -> FloatArray:
        return as_terms(reground(NoisyTwoPort(a, as_matrix(c)), common).c)

    old = as_terms(result.noise.chain())
    new = new_terms(old)
    noise = NoiseParams.from_chain(freq_hz, as_matrix(new))
    if result.uncertainty is None:
        return replace(result, noise=noise)
    linear = new_terms(np.eye(4)[:, None, :]).transpose(1, 2, 0)
    transform = parameter_slopes(freq_hz, new) @ linear @ _terms_per_parameter(result.noise)

    def transformed(u: Uncertainty) -> Uncertainty:
        return from_covariance(transform @ covariance_of(u) @ transform.mT)

    return replace(
        result,
        noise=noise,
        uncertainty=transformed(result.uncertainty),
        budget={source: transformed(part) for source, part in result.budget.items()},
    )


def _terms_per_parameter(noise: NoiseParams) -> FloatArray:
    """J^-1 (frequency, 4, 4); NaN where there are no noise parameters."""
    slopes = parameter_slopes(noise.freq_hz, as_terms(noise.chain()))
    known = np.isfinite(slopes).all((1, 2))
    inverse = np.full_like(slopes, np.nan)
    inverse[known] = np.linalg.inv(slopes[known])
    return inverse


def _associated_gain_db(
    s: Mat2, noise: NoiseParams, u: Uncertainty, errors: ErrorSizes
) -> tuple[FloatArray, FloatArray]:
    """The available gain from Gamma-opt and its uncertainty; NaN where |Gamma-out| exceeds 1."""
    sources = noise.gamma_opt + _STEP * np.array([[0], [1], [1j]])
    gain_db = 10 * np.log10(forms.available_gain(s, sources))
    slope = ((gain_db[1:] - gain_db[0]) / _STEP).T  # (frequency, 2): against Re and Im
    # The VNA's directivity and match move S11, which acts about as an error of the source does.
    of_source = covariance_of(u)[:, 1:3, 1:3] + 2 * errors.vna_reflection**2 * np.eye(2)
    variance = np.einsum("fi,fij,fj->f", slope, of_source, slope) + errors.vna_transmission_db**2
    return gain_db[0], np.sqrt(variance)


def _without_meaningless_rows(noise: NoiseParams, u: Uncertainty) -> NoiseParams:
    meaningless = u.nfmin_db > MEANINGLESS_DB
    if meaningless.all():
        raise ExtractionError(
            f"The data leave NFmin uncertain by over {MEANINGLESS_DB:g} dB at every frequency. "
            "Check that the device has gain at this bias, and that the loads differ."
        )
    return noise.blanked(meaningless)


def _undetermined(u: Uncertainty) -> list[str]:
    gamma_opt_u = np.hypot(u.gamma_opt_re, u.gamma_opt_im)
    poor = (u.nfmin_db > UNDETERMINED_DB) | (gamma_opt_u > UNDETERMINED_GAMMA)
    if not poor.any():
        return []
    text = (
        f"The data do not determine the noise parameters at {poor.sum()} of {len(poor)} "
        f"frequencies: the uncertainty passes {UNDETERMINED_DB:g} dB in NFmin or "
        f"{UNDETERMINED_GAMMA:g} in Gamma-opt. Beyond {MEANINGLESS_DB:g} dB no value is given."
    )
    return [UNDETERMINED(text)]
