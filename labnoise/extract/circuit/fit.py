"""The equivalent circuit of one bias: direct formulas, then a bounded fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.devices import BIPOLAR, FAMILIES, FET, Family, check_names, expand
from labnoise.devices.groups import PACKAGE
from labnoise.errors import ExtractionError, InputError
from labnoise.extract.circuit.cold_fet.analysis import ColdAnalysis, analyse_cold
from labnoise.extract.circuit.covariance import posterior
from labnoise.extract.circuit.regression import EXPLAINED, CircuitEstimate
from labnoise.extract.circuit.result import CircuitFit, build_fit
from labnoise.extract.circuit.search import CircuitSearch
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.extract.setup import Setup
from labnoise.measurement import Bias
from labnoise.notices import code_of
from labnoise.notices.circuit import FAMILY_UNSURE
from labnoise.twoport import SParams

__all__ = ["CircuitFit", "ColdAnalysis", "analyse_cold", "fit_circuit"]

UNKNOWN_BIAS = Bias()
LARGEST_S = 1e4  # 80 dB

# Judgement, checked by benchmarks/circuit.py and tests/extract/circuit/test_fallbacks.py.
SWAPPED_RATIO = 1.5  # mean |S12| over mean |S21|, once SWAPPED_MARGIN is allowed for noise
SWAPPED_MARGIN = 0.05
POOR_MISFIT = 2.0  # in multiples of the VNA's stated error
CLEAR_IMPROVEMENT = 0.5  # ratio of two misfits
ABOUT_AS_GOOD = 1.25  # ratio of two misfits
CONTRADICTED = 100.0  # the priors' chi-square; about seven times what is usual
WORSE_THAN_NEIGHBOUR = 1.5  # ratio of two misfits
BETTER_THAN_NEIGHBOUR = 1 / 3


def fit_circuit(
    sparams: SParams,
    setup: Setup,
    cold: ColdAnalysis,
    start: CircuitFit | None = None,
    bias: Bias = UNKNOWN_BIAS,
) -> CircuitFit:
    """Fit S-parameters at the mounting planes. No starting values are needed.

    Parameters
    ----------
    cold
        What cold-FET data say of the parasitics, if there were any.
    start
        The fit of a neighbouring bias, which saves time. If it leads to a poor fit, the search
        begins afresh.
    bias
        The DC currents, where they are known.
    """
    measured = usable(sparams)
    fit = None
    with np.errstate(all="ignore"):
        for family in _likeliest_first(measured, setup, cold, start, bias):
            other = _fit_family(family, measured, setup, cold, start, bias)
            if fit is None or (other is not None and _is_better(other, fit)):
                fit = other
            if fit is not None and not fit.poor and _is_typical(fit):
                break
    if fit is None:
        raise ExtractionError(
            f"No transistor's circuit can be fitted to {sparams.name or 'these S-parameters'}. "
            "Check that they are those of a biased transistor."
        )
    return warned_if_bipolar(fit, setup)


def warned_if_bipolar(fit: CircuitFit, setup: Setup) -> CircuitFit:
    """Warn if the user's other choices implied a FET, and the S-parameters say otherwise."""
    if fit.family is not FET or setup.options.family != "auto" or BIPOLAR in _implied(setup):
        return fit
    is_warned = any(code_of(warning) == FAMILY_UNSURE.code for warning in fit.warnings)
    if is_warned or not BIPOLAR.resembles(fit.measured.matrix, fit.measured.freq_hz):
        return fit
    warning = FAMILY_UNSURE(
        "The device was fitted as a FET, since the method or an option applies only to one, but "
        "it looks like a bipolar transistor. If it is one, use the default method and options."
    )
    return replace(fit, warnings=(warning, *fit.warnings))


def usable(sparams: SParams) -> SParams:
    """The data without any row at DC, or an error that says why they are no transistor's."""
    name = sparams.name or "The S-parameter set"
    if sparams.ports != 2:
        raise InputError(f"{name} is not a two-port, which a transistor's circuit needs.")
    above_dc = sparams.freq_hz > 0
    if not above_dc.all():
        sparams = SParams(sparams.freq_hz[above_dc], sparams.s[above_dc], sparams.name)
    if not len(sparams.freq_hz) or not (abs(sparams.s) < LARGEST_S).all():
        raise ExtractionError(f"{name} is empty or has values that no S-parameter takes.")
    forward = abs(sparams.s[:, 1, 0]).mean()
    reverse = abs(sparams.s[:, 0, 1]).mean()
    if reverse > SWAPPED_RATIO * forward + SWAPPED_MARGIN:
        raise ExtractionError(
            f"{name} has its gain in S12 (mean |S12| {reverse:.2g}, |S21| {forward:.2g}): the "
            "ports look swapped. Put the gate or base on port 1, or read the file with "
            "--swap-ports (swap_ports = true in a manifest)."
        )
    return sparams


def prepare_search(
    family: Family, measured: SParams, setup: Setup, cold: ColdAnalysis, bias: Bias
) -> CircuitSearch:
    """The search that the options and the known elements ask for."""
    data = WeightedSParams.of(measured, setup.errors)
    held = {name: float(value) for name, value in setup.device.known_elements.items()}
    required = frozenset((*family.plain, *expand(family, (*setup.options.add, *held))))
    optional: tuple[str, ...] = ()
    if setup.options.circuit == "auto" and not set(family.plain) <= set(held):
        groups = family.groups.values()
        optional = tuple(g.name for g in groups if measured.freq_hz[0] <= g.seen_below_hz)
    temperature_k = setup.device.temperature_k or setup.ambient_k
    priors = family.priors(data.matrix, data.freq_hz, bias, temperature_k)
    cold_prior = cold.prior if family is FET else None
    return CircuitSearch(family, data, priors, held, cold_prior, required, optional)


def _allowed(setup: Setup) -> tuple[Family, ...]:
    """The families that `family` allows, and that have every element that the user names."""
    options = setup.options
    named = [family for family in FAMILIES if options.family in ("auto", family.name)]
    return check_names(options.add, setup.device.known_elements, named)


def _implied(setup: Setup) -> tuple[Family, ...]:
    """Of those, the ones that the method and the noise model can describe, if there are any."""
    allowed = _allowed(setup)
    return (FET,) if setup.presumes_fet and FET in allowed else allowed


def _likeliest_first(
    measured: SParams, setup: Setup, cold: ColdAnalysis, neighbour: CircuitFit | None, bias: Bias
) -> list[Family]:
    """The families that the options allow. A later one is tried after a poor or an odd fit."""
    families = _allowed(setup)
    if cold.prior is not None and FET in families:
        return [FET]
    if bias.igs_setpoint_a is not None and BIPOLAR in families:
        return [BIPOLAR]  # only a base is biased by its current

    def is_likely(family: Family) -> bool:
        if neighbour is not None and neighbour.family is family and not neighbour.poor:
            return True  # a bipolar transistor in saturation is still one
        return family.resembles(measured.matrix, measured.freq_hz)

    ordered = sorted(_implied(setup), key=is_likely, reverse=True)
    settled = neighbour is not None and neighbour.family is ordered[0] and not neighbour.poor
    return ordered[:1] if settled else ordered  # a sweep is of one device


def _is_typical(fit: CircuitFit) -> bool:
    return not fit.family.remarks(fit.elements)


def _is_better(later: CircuitFit, first: CircuitFit) -> bool:
    """Whether another family fits far better, or about as well with more typical values."""
    if later.s_error_pct < CLEAR_IMPROVEMENT * first.s_error_pct:
        return True
    as_good = later.s_error_pct < ABOUT_AS_GOOD * first.s_error_pct
    return as_good and not later.poor and _is_typical(later) and not _is_typical(first)


def _fit_family(
    family: Family,
    measured: SParams,
    setup: Setup,
    cold: ColdAnalysis,
    start: CircuitFit | None,
    bias: Bias,
) -> CircuitFit | None:
    """None if the fit breaks down, as it can on data that are no transistor's."""
    try:
        search = prepare_search(family, measured, setup, cold, bias)
        found = None
        if start is not None and start.family is family:
            found = _from_neighbour(search, start)
        estimate, with_cold = found or _from_scratch(search, cold)
        fit = build_fit(
            family,
            estimate,
            posterior(estimate),
            measured,
            cold_fet_given=cold.prior is not None,
            cold_fet_used=with_cold,
        )
    except np.linalg.LinAlgError:
        return None
    return fit if np.isfinite([fit.s_error_pct, *fit.sigma]).all() else None


def _from_scratch(search: CircuitSearch, cold: ColdAnalysis) -> tuple[CircuitEstimate, bool]:
    """The best circuit, and whether it uses the cold FET's prior.

    Wrong cold data show as a misfit, or as additions that only serve to reconcile them.
    """
    with_cold = search.from_scratch()
    if search.cold_prior is None:
        return with_cold, False
    expected = {PACKAGE, *search.family.groups_of(search.required), *cold.added}
    if with_cold.explained and expected.issuperset(search.family.groups_of(with_cold.elements)):
        return with_cold, True
    without = replace(search, cold_prior=None).from_scratch()
    if with_cold.explained:
        simpler = without.explained and len(without.elements) < len(with_cold.elements)
        x = with_cold.parameters.coordinates(without.elements)
        cold_is_wrong = simpler and with_cold.parameters.chi_square(x)[0] > CONTRADICTED
    else:
        improves = without.misfit < CLEAR_IMPROVEMENT * with_cold.misfit
        cold_is_wrong = with_cold.misfit > POOR_MISFIT and improves
    return (without, False) if cold_is_wrong else (with_cold, True)


def _from_neighbour(
    search: CircuitSearch, neighbour: CircuitFit
) -> tuple[CircuitEstimate, bool] | None:
    """As `_from_scratch`, but None unless this bias fits much as its neighbour did."""
    if neighbour.poor:
        return None
    estimate = search.from_neighbour(neighbour.elements, neighbour.variance)
    if search.cold_prior is not None and not neighbour.cold_fet_used and not estimate.explained:
        search = replace(search, cold_prior=None)
        estimate = search.from_neighbour(neighbour.elements, neighbour.variance)
    estimate = search.reviewed(estimate)
    if estimate.misfit > max(WORSE_THAN_NEIGHBOUR * neighbour.misfit, EXPLAINED):
        return None
    # If the neighbour fitted far worse, its parasitics may only have served to hide that.
    inherited = search.family.groups_of(set(estimate.elements) - search.required)
    has_inherited = not set(inherited).isdisjoint(search.family.fixed_groups)
    if has_inherited and estimate.misfit < BETTER_THAN_NEIGHBOUR * neighbour.misfit:
        return None
    return estimate, search.cold_prior is not None
