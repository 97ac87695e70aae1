"""The output-noise-power method (Vasiliev et al.): the noisy circuit, fitted to the powers
read with several source impedances.

The R, P, C and hybrid models are both tried, then each addition that real devices can need.
The one with the best evidence is kept; the others widen the uncertainty as far as they remain
plausible.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.bench_errors import CIRCUIT, PRIOR
from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.circuit.fit import CircuitFit
from labnoise.extract.methods.model_free import model_free
from labnoise.extract.noise import terms
from labnoise.extract.noise.choice import UNCORRELATED, source_prior, uncorrelated
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.conclusion import NoisyCircuit, conclude
from labnoise.extract.noise.fit import Fit
from labnoise.extract.noise.intrinsic import intrinsic_correlation
from labnoise.extract.noise.misfit import widened_for_misfit
from labnoise.extract.noise.readings import require_spread
from labnoise.extract.noise.solver import Candidate, Estimate, SourcePrior
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.propagation import combined
from labnoise.measurement import BiasPoint
from labnoise.results import PointResult

DEFAULT_ORDER = 3
VARIATIONS = (0.03, 0.1, 0.3)  # how far the sources may vary across the band, as a fraction
_VARYING = "sources vary with frequency"
_EXCESS = {"gate shot noise": terms.SHOT, "low-frequency excess noise": terms.FLICKER}
_LOG_ODDS_OF_ADDITION = -3.0


def hybrid(prior: SourcePrior) -> Candidate:
    return terms.constant("hybrid", terms.HYBRID, prior).with_columns(terms.DELAY, 0.1)


def varying(base: Candidate, noise: CircuitNoise, size: float, order: int) -> Candidate:
    if order == 0:
        return base
    return base.with_columns(*terms.polynomial(order, noise.near, size), -2.0, _VARYING)


def output_power(point: BiasPoint, setup: Setup, fit: CircuitFit) -> NoisyCircuit:
    options = setup.options
    order = DEFAULT_ORDER if options.order is None else options.order
    noise = CircuitNoise(point, setup, fit, max(order, DEFAULT_ORDER))
    require_spread(noise.rows)
    prior = source_prior(terms.WIDE, options)
    loosest = varying(hybrid(prior), noise, VARIATIONS[-1], noise.order)
    noise_fit = Fit(
        noise.problem(), loosest.with_columns(np.append(terms.SHOT, terms.FLICKER), 1.0)
    )

    tried: dict[Candidate, Estimate] = {}

    def best(*candidates: Candidate) -> Candidate:
        tried.update({c: noise_fit.solve(c) for c in candidates if c not in tried})
        return max(candidates, key=lambda candidate: tried[candidate].log_evidence)

    plain = {"prc": terms.constant("prc", terms.PRC, prior), "hybrid": hybrid(prior)}
    chosen = best(*plain.values())
    chosen = plain.get(options.model, chosen)
    simple = chosen
    for name, column in _EXCESS.items():
        richer = chosen.with_columns(column, 1.0, _LOG_ODDS_OF_ADDITION, name)
        if column is terms.SHOT and (shot := noise.shot_noise(point.bias.igs_a or 0.0)) > 0.05:
            # A measured gate current makes its shot noise likely, unless the readings object.
            richer = chosen.with_columns(column, shot / 4, -_LOG_ODDS_OF_ADDITION, name)
            richer = replace(richer, mean=np.append(chosen.mean, shot))
        estimate = noise_fit.solve(richer)
        if estimate.x[len(richer.columns) - 1] > 0:
            tried[richer] = estimate
            chosen = best(chosen, richer)
    # Smooth variation may explain the same readings, in which case the addition is not shown.
    bases = dict.fromkeys([simple, chosen])
    smooth = []
    for base in bases:
        for size in VARIATIONS:
            smooth.append(varying(base, noise, size, order))
            chosen = best(chosen, smooth[-1])
            if tried[smooth[-1]].log_evidence < tried[base].log_evidence - 3:
                break  # the readings ask for less freedom, not more
    if options.order:
        chosen = best(*smooth)
    elif options.model == "prc":
        chosen = simple

    def model(circuit: CircuitFit) -> Candidate:
        if options.model in UNCORRELATED:
            return uncorrelated(options.model, prior, noise.ambient_gate(circuit))
        return chosen

    outcome = conclude(noise, noise_fit, model, list(tried.values()))
    result = outcome.result
    if options.model == "auto":
        result = _corrected(outcome, point, setup) if outcome.doubtful else result
    elif tried[best(*tried)].log_evidence > noise_fit.solve(model(fit)).log_evidence + 10:
        result = replace(result, warnings=(*result.warnings, _unsupported(options.model)))
    return replace(outcome, result=widened_for_misfit(result, outcome.fit, setup.errors))


def _corrected(outcome: NoisyCircuit, point: BiasPoint, setup: Setup) -> PointResult:
    """The circuit's answer with a smooth correction, which its resistors do not bound."""
    first, fit = outcome.result, outcome.fit
    second = model_free(point, setup, fit.measured, first.noise)
    assert second.noise is not None and first.temperature_k is not None
    # The correction cannot see what the circuit got wrong in the term that is not measured.
    budget = dict(second.budget)
    for source in (CIRCUIT, PRIOR):
        budget[source] = combined([first.budget[source], second.budget[source]])
    circuit = Circuit(fit.elements, second.noise.freq_hz)
    additions = [*first.details["noise_additions"], "smooth correction beyond the circuit"]
    return replace(
        first,
        noise=second.noise,
        uncertainty=combined(budget.values()),
        budget=budget,
        intrinsic_noise=intrinsic_correlation(
            circuit, second.noise.chain(), first.temperature_k
        ).array(),
        residuals=second.residuals,
        details={
            **first.details,
            "noise_additions": additions,
            "residual_rms_db": second.details["residual_rms_db"],
        },
        warnings=second.warnings,
    )


def _unsupported(model: str) -> str:
    return (
        f"The readings do not support the '{model}' model as well as another, and the "
        "uncertainty includes the difference. Try --model auto."
    )
