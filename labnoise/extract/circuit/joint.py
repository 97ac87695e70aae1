"""One fit of a whole bias sweep, whose biases share their parasitics.

1. Each bias is fitted alone. The sweep gets the family and the parasitics that most of them chose.
2. The median of each parasitic starts a fit of all the biases: see `joint_model`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.extract.circuit.cold_fet.analysis import ColdAnalysis
from labnoise.extract.circuit.covariance import Posterior, linearise
from labnoise.extract.circuit.fit import (
    UNKNOWN_BIAS,
    fit_circuit,
    prepare_search,
    warned_if_bipolar,
)
from labnoise.extract.circuit.joint_model import Projection, SweepBias, SweepModel, weight_of_one
from labnoise.extract.circuit.regression import CircuitEstimate
from labnoise.extract.circuit.result import CircuitFit, build_fit
from labnoise.extract.setup import Setup
from labnoise.measurement import Bias
from labnoise.numerics.parameters import ParameterSet
from labnoise.twoport import ComplexArray, FloatArray, SParams

REWEIGHTINGS = 3  # the weights change little after the second; judgement
LEAST_TRANSMISSION = 1e-6


def fit_jointly(
    sweep: Sequence[SParams],
    setup: Setup,
    cold: ColdAnalysis,
    biases: Sequence[Bias] | None = None,
) -> list[CircuitFit]:
    """Fit S-parameters at the mounting planes, one set per bias, with shared parasitics.

    A fit's `response` is to an error that every bias on the same frequencies has in common:
    added to the reflections, and in proportion to the transmissions.
    """
    biases = biases or [UNKNOWN_BIAS] * len(sweep)
    if len(sweep) < 2:
        return [fit_circuit(s, setup, cold, bias=b) for s, b in zip(sweep, biases, strict=True)]
    with np.errstate(all="ignore"):
        members, with_cold = _fit_each_alone(sweep, biases, setup, cold)
        members, shared = _share_parasitics(members, with_cold)
        x = _median_parasitics(members, shared)
        members = [member.inside(shared.by_name(x)) for member in members]
        for _ in range(REWEIGHTINGS):
            model = SweepModel(members, shared, x).minimised()
            x = model.x
            members = [member.reweighted() for member in model.biases]
        fits = _build_fits(members, shared, cold.prior is not None, with_cold)
        return [warned_if_bipolar(fit, setup) for fit in fits]


def _fit_each_alone(
    sweep: Sequence[SParams], biases: Sequence[Bias], setup: Setup, cold: ColdAnalysis
) -> tuple[list[SweepBias], bool]:
    """Also says whether at least half of the biases agree with the cold-FET data."""
    members = []
    fit = None
    agreeing = 0
    for sparams, bias in zip(sweep, biases, strict=True):
        fit = fit_circuit(sparams, setup, cold, fit, bias)
        search = prepare_search(fit.family, fit.measured, setup, cold, bias)
        members.append(SweepBias(fit.measured, search, dict(fit.elements), fit.variance))
        agreeing += fit.cold_fet_used
    votes = Counter(member.search.family.name for member in members)
    if len(votes) > 1:
        commonest: Any = votes.most_common(1)[0][0]
        setup = replace(setup, options=replace(setup.options, family=commonest))
        return _fit_each_alone(sweep, biases, setup, cold)
    return members, 2 * agreeing >= len(sweep)


def _share_parasitics(
    members: list[SweepBias], with_cold: bool
) -> tuple[list[SweepBias], ParameterSet]:
    """Give all the biases one set of parasitics, with the priors of the one with the most gain."""
    search = max(members, key=lambda member: member.search.priors["gm"].mean).search
    family = search.family
    votes = Counter(group for member in members for group in family.groups_of(member.elements))
    chosen = family.members(group for group, count in votes.items() if 2 * count >= len(members))
    names = [n for n in family.fixed_elements if n in chosen or n in search.required]
    if not with_cold:
        search = replace(search, cold_prior=None)
    common = {name: search.priors[name] for name in family.fixed_elements}
    members = [
        replace(member, search=replace(member.search, priors={**member.search.priors, **common}))
        for member in members
    ]
    return members, search.parameters(names)


def _median_parasitics(members: list[SweepBias], shared: ParameterSet) -> FloatArray:
    parasitics = members[0].search.family.parasitics
    each = [shared.coordinates(parasitics.folded(m.elements, shared.names)) for m in members]
    return np.median(np.concatenate(each), axis=0)


def _build_fits(
    members: list[SweepBias], shared: ParameterSet, cold_given: bool, cold_used: bool
) -> list[CircuitFit]:
    """The shared elements' uncertainty as in `covariance`, summed over biases; then each fit."""
    weight = weight_of_one(len(members))
    curvature = shared.precision.copy()
    from_vna = np.zeros_like(curvature)
    gradient_by_error: dict[bytes, ComplexArray] = {}  # for each frequency grid
    for member in members:
        estimate = member.estimate()
        jacobian, weights, variance = linearise(estimate)
        projection = Projection(member, estimate, jacobian, pin_bounds=False)
        curvature += weight * projection.curvature
        from_vna += weight * (projection.jacobian * (1 - variance)) @ projection.jacobian.T
        by_s = (weight * projection.jacobian * weights).view(complex)
        grid = member.measured.freq_hz.tobytes()
        by_error = by_s * _s_per_error(estimate).conj()
        gradient_by_error[grid] = by_error + gradient_by_error.get(grid, 0.0)
    inverse = np.linalg.inv(curvature)
    covariance = inverse @ (curvature - from_vna) @ inverse

    fits = []
    for member in members:
        estimate = member.estimate()
        by_error = inverse @ gradient_by_error[member.measured.freq_hz.tobytes()]
        sensitivity = (by_error / _s_per_error(estimate).conj()).view(float)
        fit = build_fit(
            member.search.family,
            estimate,
            _posterior(member, estimate, Posterior(covariance, sensitivity)),
            member.measured,
            cold_fet_given=cold_given,
            cold_fet_used=cold_used,
            shared=shared.names,
        )
        fits.append(fit)
    return fits


def _s_per_error(estimate: CircuitEstimate) -> ComplexArray:
    """What a VNA error is in proportion to from bias to bias: S for a transmission, else 1."""
    s = estimate.residual + estimate.data.s
    s[0, 0] = 1.0
    s[1, 1] = 1.0
    return np.where(abs(s) > LEAST_TRANSMISSION, s, LEAST_TRANSMISSION).ravel()


def _posterior(member: SweepBias, estimate: CircuitEstimate, shared: Posterior) -> Posterior:
    """A bias's own uncertainty at fixed parasitics, plus what theirs brings."""
    jacobian, weights, variance = linearise(estimate)
    projection = Projection(member, estimate, jacobian, pin_bounds=False)
    slopes = projection.all_by_shared
    covariance = slopes @ shared.covariance @ slopes.T
    sensitivity = slopes @ shared.sensitivity

    own = projection.own
    inverse = projection.own_inverse
    gain = inverse @ jacobian[own]
    covariance[np.ix_(own, own)] += (gain * variance) @ gain.T + inverse @ inverse
    sensitivity[own] += gain * weights
    return Posterior(covariance, sensitivity)
