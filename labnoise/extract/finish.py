"""The last steps of every method: the terminal that is grounded, the gain, and plain warnings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.fet.terminals import reground
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.noise.readings import merged
from labnoise.extract.options import Terminal
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import (
    covariance_of,
    from_covariance,
    parameter_slopes,
    plain,
)
from labnoise.results import PointResult, Uncertainty
from labnoise.twoport import FloatArray, Mat2, NoiseParams, NoisyTwoPort, SParams, forms
from labnoise.twoport.chain_terms import as_matrix, as_terms
from labnoise.twoport.matrix import ZERO
from labnoise.twoport.sparams import within

_UNDETERMINED_DB = 1.0
_UNDETERMINED_GAMMA = 0.4
_MEANINGLESS_DB = 3.0


def finish(result: PointResult, setup: Setup) -> PointResult:
    result = _extended(result, np.array(setup.options.extrapolate_ghz) * 1e9)
    if setup.options.common != "source":
        result = _regrounded(result, setup.options.common)
    if result.noise is None or result.uncertainty is None:
        return result
    u = result.uncertainty
    noise = _without_guesses(result.noise, u)
    if result.sparams is not None:
        result = _with_gain(result, noise, u, result.sparams, setup)
    return replace(
        result,
        noise=noise,
        uncertainty=plain(u),
        budget={source: plain(part) for source, part in result.budget.items()},
        warnings=(*result.warnings, *_undetermined(u)),
    )


def _extended(result: PointResult, beyond_hz: FloatArray) -> PointResult:
    """Add the circuit's S-parameters wherever results are wanted outside the measured band."""
    known = result.sparams
    if not len(beyond_hz):
        return result
    if known is None or not result.elements:
        raise InputError("Only a method that fits an equivalent circuit can extrapolate.")
    outside = beyond_hz[~within(beyond_hz, known.freq_hz)]
    freq_hz = merged(known.freq_hz, outside)
    s = Circuit(result.elements, freq_hz).s.array()
    s[within(freq_hz, known.freq_hz)] = known.s
    low, high = known.freq_hz[[0, -1]] / 1e9
    warning = (
        f"Values outside {low:.6g} to {high:.6g} GHz are extrapolated by the equivalent circuit. "
        "Their uncertainty assumes that the circuit still holds there."
    )
    return replace(
        result,
        sparams=SParams(freq_hz, s, known.name),
        details={**result.details, "extrapolated_s_hz": np.unique(outside).tolist()},
        warnings=(*result.warnings, warning) if len(outside) else result.warnings,
    )


def _s_at(sparams: SParams, freq_hz: FloatArray) -> Mat2:
    """NaN outside the band."""
    s, inside = np.full((len(freq_hz), 2, 2), np.nan, complex), within(freq_hz, sparams.freq_hz)
    if inside.any():
        s[inside] = sparams.at(freq_hz[inside]).s
    return Mat2.of(s)


def _regrounded(result: PointResult, common: Terminal) -> PointResult:
    """Measured and modelled data stay common-source; what is exported changes."""
    if result.sparams is None:
        raise InputError(f"The common-{common} form needs the device's S-parameters.")
    old = result.sparams
    s = reground(NoisyTwoPort(forms.s_to_a(old.matrix), ZERO), common).s
    result = replace(
        result,
        sparams=replace(old, s=s.array()),
        details={**result.details, "common": common},
    )
    if result.noise is None or result.uncertainty is None:
        return result
    freq_hz, before = result.noise.freq_hz, as_terms(result.noise.chain())
    a = forms.s_to_a(_s_at(old, freq_hz))
    after = as_terms(reground(NoisyTwoPort(a, as_matrix(before)), common).c)
    linear = as_terms(reground(NoisyTwoPort(a, as_matrix(np.eye(4)[:, None, :])), common).c)
    slopes = parameter_slopes(freq_hz, before)
    known = np.isfinite(slopes).all((1, 2))
    back = np.full_like(slopes, np.nan)
    back[known] = np.linalg.inv(slopes[known])
    through = parameter_slopes(freq_hz, after) @ linear.transpose(1, 2, 0) @ back

    def carried(u: Uncertainty) -> Uncertainty:
        return from_covariance(through @ covariance_of(u) @ through.transpose(0, 2, 1))

    return replace(
        result,
        noise=NoiseParams.from_chain(freq_hz, as_matrix(after)),
        uncertainty=carried(result.uncertainty),
        budget={source: carried(part) for source, part in result.budget.items()},
    )


def _with_gain(
    result: PointResult, noise: NoiseParams, u: Uncertainty, sparams: SParams, setup: Setup
) -> PointResult:
    """The available gain from Gamma-opt; NaN where that source makes the output unstable."""
    step = 1e-6
    sources = noise.gamma_opt + step * np.array([[0], [1], [1j]])
    gain_db = 10 * np.log10(forms.available_gain(_s_at(sparams, noise.freq_hz), sources))
    slope = ((gain_db[1:] - gain_db[0]) / step).T
    # An error in S11 moves the gain about as the same error in the source's reflection does.
    source = covariance_of(u)[:, 1:3, 1:3] + 2 * setup.errors.vna_reflection**2 * np.eye(2)
    variance = np.einsum("fi,fij,fj->f", slope, source, slope) + setup.errors.vna_transmission_db**2
    return replace(result, associated_gain_db=gain_db[0], associated_gain_db_u=np.sqrt(variance))


def _without_guesses(noise: NoiseParams, u: Uncertainty) -> NoiseParams:
    """No number at all where the uncertainty leaves it no meaning."""
    lost = u.nfmin_db > _MEANINGLESS_DB
    if lost.all():
        raise ExtractionError(
            f"The data leave NFmin uncertain by over {_MEANINGLESS_DB:g} dB at every frequency. "
            "Check that the device has gain at this bias, and that the loads differ."
        )
    if not lost.any():
        return noise
    blank = np.where(lost, np.nan, 1.0)
    return NoiseParams(
        noise.freq_hz, noise.nfmin_db * blank, noise.gamma_opt * blank, noise.rn_ohm * blank
    )


def _undetermined(u: Uncertainty) -> list[str]:
    spread = np.hypot(u.gamma_opt_re, u.gamma_opt_im)
    poor = (u.nfmin_db > _UNDETERMINED_DB) | (spread > _UNDETERMINED_GAMMA)
    if not poor.any():
        return []
    return [
        f"The data do not determine the noise parameters at {poor.sum()} of {len(poor)} "
        f"frequencies: the uncertainty passes {_UNDETERMINED_DB:g} dB in NFmin or "
        f"{_UNDETERMINED_GAMMA:g} in Gamma-opt. "
        f"Beyond {_MEANINGLESS_DB:g} dB no value is given."
    ]
