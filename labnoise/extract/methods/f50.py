"""The F50 technique (Lazaro, Pradell and O'Callaghan): four noise parameters from one matched
source, with the hybrid correlation matrix a polynomial in frequency.

One source fixes about two numbers. The rest come from a stated prior, whose width is part of
the uncertainty. From a run, the hot and cold 50 ohm powers are fitted as they are, which
corrects for the mismatches and the second stage without forming a noise figure first.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from labnoise.bench_errors import MISFIT, PRIOR
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.noise import terms
from labnoise.extract.noise.choice import UNCORRELATED, source_prior, uncorrelated
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.conclusion import NoisyCircuit, conclude
from labnoise.extract.noise.fit import Fit
from labnoise.extract.noise.misfit import input_conduction, widened, widened_for_misfit
from labnoise.extract.noise.solver import Candidate, Estimate, SourcePrior
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint

DEFAULT_ORDER = 1
SLOPE, STEEP_SLOPE = 0.05, 0.3  # change of a term from mid-band to the edge, as a fraction

_LEAKY = (
    "The input conducts, and a matched source hardly shows the shot noise that comes with that. "
    "The uncertainty includes an allowance; three loads would measure it."
)

# The published order of terms, weightiest first: (name, column).
_FIRST = terms.FIRST_POLYNOMIAL
_TERM_ORDER = (
    ("C22 order 0", 1),
    ("C22 order 1", _FIRST + 1),
    ("Re C12 order 0", 2),
    ("C11 order 0", 0),
    ("C11 order 1", _FIRST),
    ("Re C12 order 1", _FIRST + 2),
    ("Im C12 order 0", int(terms.IMAGINARY[0])),
)


def _polynomial(noise: CircuitNoise, prior: SourcePrior, order: int, size: float) -> Candidate:
    """Im C12 stays constant. Its prior grows with the band, as a delay makes it do."""
    e = noise.fit.elements
    over_ft = np.pi * sum(noise.band_hz) * e["Cgs"] / e["gm"]
    model = terms.constant("hybrid", terms.HYBRID, prior)
    model = model.with_columns(terms.IMAGINARY, 0.05 * min(over_ft, 1.0))
    return model.with_columns(*terms.polynomial(order, noise.near, size, terms=3))


def f50(point: BiasPoint, setup: Setup, fit: CircuitFit) -> NoisyCircuit:
    options, path = setup.options, setup.path
    order = DEFAULT_ORDER if options.order is None else options.order
    states = None if path is None else (path.cold_state, path.hot_state)
    noise = CircuitNoise(point, setup, fit, max(order, 2), states)
    prior = source_prior(terms.TYPICAL, options)
    steep = _polynomial(noise, prior, noise.order, STEEP_SLOPE)
    noise_fit = Fit(noise.problem(), steep)

    usual = _polynomial(noise, prior, order, SLOPE)
    unusual = replace(_polynomial(noise, prior, order, STEEP_SLOPE), log_weight=-3.0)
    models = [usual, unusual, replace(steep, log_weight=-4.0)]
    rivals = [noise_fit.settle(model) for model in models]
    chosen = int(rivals[1].log_evidence > rivals[0].log_evidence)

    def model(circuit: CircuitFit) -> Candidate:
        if options.model in UNCORRELATED:
            return uncorrelated(options.model, prior, noise.ambient_gate(circuit))
        if options.model == "prc":
            return terms.constant("prc", terms.PRC, prior)
        return models[chosen]

    assumed = options.model in (*UNCORRELATED, "prc")
    outcome = conclude(noise, noise_fit, model, rivals, PRIOR if assumed else MISFIT)
    used = model(fit).sources or prior
    details: dict[str, Any] = {
        **outcome.result.details,
        "prior": {
            "correlation": used.correlation,
            "correlation_u": prior.correlation_u,
            "gate_share": prior.share,
            "gate_share_u": prior.share_u,
        },
    }
    if not assumed:
        details |= {"order": order, "terms": _stages(noise_fit, rivals[chosen])}
    warning = (
        "One source impedance cannot measure the gate-drain correlation: it was taken as "
        f"{used.correlation:.2f}, and the uncertainty allows for "
        f"{prior.correlation:.2f} ± {prior.correlation_u:.2f}."
    )
    result = replace(outcome.result, details=details, warnings=(*outcome.result.warnings, warning))
    if (leak := input_conduction(outcome.fit, noise.band_hz[0])) > 0.05:
        result = widened(result, min(2 * leak, 0.5), _LEAKY)
    return replace(outcome, result=widened_for_misfit(result, outcome.fit, setup.errors))


def _stages(noise_fit: Fit, estimate: Estimate) -> list[dict[str, Any]]:
    """The terms, freed one by one in the published order, with what each leaves unexplained.

    A term that barely lowers the residual was set by the prior and not by the readings.
    """
    solver, columns = noise_fit.solver, estimate.candidate.columns
    order = [(name, column) for name, column in _TERM_ORDER if column in columns]
    design = solver.design[:, [column for _, column in order]]
    gains = np.linalg.qr(design)[0].T @ solver.residual
    left = np.maximum(solver.residual @ solver.residual - np.cumsum(gains**2), 0)
    return [
        {"term": name, "chi_square_per_reading": float(value / len(design))}
        for (name, _), value in zip(order, left, strict=False)
    ]
