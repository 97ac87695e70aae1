"""A fitted circuit, its uncertainty, and what the user should know about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from labnoise.devices import Family
from labnoise.devices.circuit import TransistorCircuit
from labnoise.extract.circuit.covariance import Posterior
from labnoise.extract.circuit.regression import CircuitEstimate
from labnoise.extract.circuit.weighting import LEAST_RMS_S, ResidualVariance
from labnoise.notices import circuit as notices
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams

# Judgement. Vendors' files of sound packaged parts fit within 5 %.
POOR_PCT = 5.0
NO_TRANSISTOR_PCT = 15.0
CLEAR_MISFIT = 3.0  # in VNA errors
UNDETERMINED = 0.6  # an element's uncertainty over its prior's
LEAST_GAIN = 0.02  # mean |S21 - S12|; several times a VNA's error
SPIKES_LISTED = 5

_REAL_PARTS = 8  # of a two-port's S-parameters
_ROUNDING = 1e-10  # added to each variance, as a share of it, to keep a covariance positive
_LEAST_VARIANCE = 1e-24


def has_no_gain(s: Mat2) -> bool:
    """Whether S21 equals S12, as for a passive network or an unbiased transistor."""
    return bool(abs(s.m21 - s.m12).mean() < LEAST_GAIN)


def s_error_pct(model: SParams, measured: SParams) -> float:
    """100 x the rms of |model - measured|, each S-parameter relative to its rms magnitude.

    >>> measured = SParams(np.array([1e9]), np.array([[[0.5, 0.1], [4.0, 0.5]]]))
    >>> round(s_error_pct(replace(measured, s=1.02 * measured.s), measured), 6)
    2.0
    """
    mean_square = np.maximum((abs(measured.s) ** 2).mean(0), LEAST_RMS_S**2)
    return 100 * float(np.sqrt((abs(model.s - measured.s) ** 2 / mean_square).mean()))


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """The equivalent circuit of one bias, at the mounting planes. Values are SI.

    Attributes
    ----------
    free
        The fitted elements. `covariance`, `total_sigma`, `lower` and `upper` follow their order.
    covariance
        From the scatter, the priors, and any misfit beyond the VNA's stated errors. Those errors
        are for `response` to carry.
    total_sigma
        Each element's standard uncertainty, with the VNA's errors included.
    misfit
        The smooth part of the residual, as a multiple of the VNA's stated error.
    poor
        Whether the error is above POOR_PCT, and more than the VNA could account for.
    undetermined
        The elements that rest mostly on their priors.
    shared
        The elements that a joint fit shares between biases; None for a bias fitted alone.
    """

    family: Family
    elements: Mapping[str, float]
    free: tuple[str, ...]
    covariance: FloatArray
    total_sigma: FloatArray
    lower: FloatArray
    upper: FloatArray
    measured: SParams
    model: SParams
    s_error_pct: float
    misfit: float
    poor: bool
    undetermined: tuple[str, ...]
    ignored_freq_hz: tuple[float, ...]
    cold_fet_used: bool
    variance: ResidualVariance = field(repr=False)
    sensitivity: FloatArray = field(repr=False)  # (free, real part of S), in units of `sigma`
    shared: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def sigma(self) -> FloatArray:
        """The standard deviations of `covariance`."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def added(self) -> tuple[str, ...]:
        """The optional groups in the circuit."""
        return self.family.groups_of(self.elements)

    @property
    def details(self) -> dict[str, Any]:
        """For the user's JSON."""
        return {
            "family": self.family.name,
            "added": list(self.added),
            "held": [name for name in self.elements if name not in self.free],
            "undetermined": list(self.undetermined),
            "misfit_over_vna_error": self.misfit,
            "poor_fit": self.poor,
            "ignored_freq_hz": list(self.ignored_freq_hz),
            "cold_fet_used": self.cold_fet_used,
            **({} if self.shared is None else {"shared": list(self.shared)}),
        }

    def circuit(self, freq_hz: FloatArray) -> TransistorCircuit:
        return self.family.circuit(self.elements, freq_hz)

    def with_elements(self, elements: Mapping[str, float]) -> CircuitFit:
        """This fit with slightly different values, and the S-parameters that they give."""
        s = self.family.circuit(elements, self.measured.freq_hz).s.array()
        model = replace(self.model, s=s)
        error_pct = s_error_pct(model, self.measured)
        return replace(self, elements=elements, model=model, s_error_pct=error_pct)

    def response(self, ds: ComplexArray, curves: FloatArray | None = None) -> FloatArray:
        """Changes (k, free) of the elements for small changes (k, frequency, 2, 2) of S.

        With `curves` (frequency, j), each change is taken times each curve: (k * j, free).
        """
        changes, frequencies = ds.shape[:2]
        free = len(self.free)
        curves = np.ones((frequencies, 1)) if curves is None else curves
        # At each frequency, the eight real parts of S times the sensitivity to each.
        parts = np.ascontiguousarray(ds, np.complex64).view(np.float32)
        parts = parts.reshape(changes, frequencies, _REAL_PARTS).transpose(1, 0, 2)
        gain = self.sensitivity.reshape(free, 4, frequencies, 2).transpose(2, 1, 3, 0)
        by_frequency = parts @ gain.reshape(frequencies, _REAL_PARTS, free)
        moved = np.tensordot(curves.T, by_frequency, 1).transpose(1, 0, 2)
        return moved.reshape(changes * curves.shape[1], free) * self.sigma


def build_fit(
    family: Family,
    estimate: CircuitEstimate,
    posterior: Posterior,
    measured: SParams,
    *,
    cold_fet_given: bool,
    cold_fet_used: bool,
    shared: tuple[str, ...] | None = None,
) -> CircuitFit:
    """From the fit's coordinates to SI values, with warnings."""
    parameters = estimate.parameters
    data = estimate.data
    values = estimate.elements
    covariance = (posterior.covariance + posterior.covariance.T) / 2
    covariance += np.diag(_ROUNDING * covariance.diagonal() + _LEAST_VARIANCE)
    sigma = np.sqrt(covariance.diagonal())
    total_sigma = np.sqrt(sigma**2 + data.propagate_vna_errors(posterior.sensitivity))
    slopes = parameters.slopes(estimate.x)[0]
    limits = parameters.values(np.array([parameters.lower, parameters.upper]))
    model_s = np.ascontiguousarray((estimate.residual + data.s).transpose(2, 0, 1))
    model = SParams(measured.freq_hz, model_s, measured.name)
    undetermined = np.array(parameters.names, str)[total_sigma > UNDETERMINED]
    large_error = 100 * data.relative_rms(estimate.residual) > POOR_PCT
    fit = CircuitFit(
        family=family,
        elements={name: float(values[name]) for name in family.elements if name in values},
        free=parameters.names,
        covariance=covariance * np.outer(slopes, slopes),
        total_sigma=total_sigma * abs(slopes),
        lower=limits.min(0),
        upper=limits.max(0),
        measured=measured,
        model=model,
        s_error_pct=s_error_pct(model, measured),
        misfit=estimate.misfit,
        poor=large_error and not data.is_within_vna_errors(estimate.residual, CLEAR_MISFIT),
        undetermined=tuple(undetermined.tolist()),
        ignored_freq_hz=tuple(data.freq_hz[~data.kept.all(axis=(0, 1))].tolist()),
        cold_fet_used=cold_fet_used,
        variance=estimate.variance,
        sensitivity=(posterior.sensitivity * (np.sign(slopes) / sigma)[:, None]).astype(np.float32),
        shared=shared,
    )
    warnings = [*_about_the_fit(fit), *_about_the_elements(fit)]
    if cold_fet_given and not cold_fet_used:
        text = (
            "The cold-FET data disagree with the biased S-parameters, so the fit left them out. "
            "Check that they come from the same device and calibration."
        )
        warnings.insert(0, notices.COLD_DISAGREES(text))
    return replace(fit, warnings=tuple(warnings))


def _about_the_fit(fit: CircuitFit) -> list[str]:
    warnings: list[str] = []
    if fit.poor and fit.s_error_pct > NO_TRANSISTOR_PCT:
        label = fit.family.label
        first, _, common = fit.family.terminals
        text = (
            f"No {label} circuit fits these S-parameters (error {fit.s_error_pct:.0f} %), so the "
            f"elements mean nothing. Check that this is a common-{common} {label} with its {first} "
            "on port 1, and that any holder is declared. For its noise alone, use the model-free "
            "extraction."
        )
        warnings.append(notices.NO_CIRCUIT_FITS(text))
    elif fit.poor:
        text = (
            f"The circuit fits the S-parameters poorly (error {fit.s_error_pct:.1f} %). Check the "
            "calibration, the holder and the data, or narrow the band."
        )
        warnings.append(notices.POOR_CIRCUIT_FIT(text))
    elif fit.misfit > CLEAR_MISFIT:
        text = (
            f"The circuit misses the S-parameters by {fit.misfit:.0f} times the VNA's stated error "
            f"({fit.s_error_pct:.1f} % overall). The elements' uncertainties include that misfit."
        )
        warnings.append(notices.CIRCUIT_BEYOND_VNA_ERROR(text))
    if fit.ignored_freq_hz:
        listed = ", ".join(f"{f / 1e9:.6g}" for f in fit.ignored_freq_hz[:SPIKES_LISTED])
        more = ", ..." if len(fit.ignored_freq_hz) > SPIKES_LISTED else ""
        text = f"The circuit fit ignored spikes in the S-parameters at {listed}{more} GHz."
        warnings.append(notices.S_PARAMETER_SPIKES(text))
    return warnings


def _about_the_elements(fit: CircuitFit) -> list[str]:
    family = fit.family
    warnings: list[str] = []
    if has_no_gain(fit.measured.matrix):
        text = "S21 equals S12, so this device has no gain: it is passive, or not biased."
        warnings.append(notices.NO_GAIN(text))
    else:
        warnings += family.remarks(fit.elements)
    if family.parasitics.look_packaged(fit.elements) and family.parasitics.leads[0] in fit.free:
        text = (
            "The leads and pads are as large as a package's, which these data cannot resolve. "
            "If the device has one, the elements include parts of it: they hold in this band, "
            "but are not the die's, and their uncertainties do not cover that."
        )
        warnings.append(notices.PACKAGE_UNRESOLVED(text))
    if plain := [name for name in fit.undetermined if name in family.plain]:
        text = (
            f"The data do not determine {', '.join(plain)}: the values rest on what is typical "
            f"of a {family.label} of this size. {family.better_data} would help."
        )
        warnings.append(notices.ELEMENTS_UNDETERMINED(text))
    return warnings
