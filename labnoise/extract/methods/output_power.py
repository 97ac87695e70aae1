"""The output-noise-power method: a noisy equivalent circuit, fitted to S-parameters and powers.

V. I. Vasiliev, V. I. Alekseenkov, A. K. Balyko, A. V. Vereshchagin, A. F. Rukavitsyn and
M. A. Ushakov, "Determination of a transistor's noise parameters by the equivalent-circuit method,
from measurement of the S-matrix and the output noise power" (in Russian; the title is translated).

1. The reflections of the sources and the receiver are measured, and the S-parameters of the
   fixtures and the transistor.
2. The receiver is calibrated with the noise source.
3. The output power is read with the noise source off and on, and with 10 and 250 ohm loads.

The paper's principle is to calculate what is easy to measure. The bench (`calibration.cascade`)
turns the transistor's noise temperature Te into a reading, in kelvin, that is linear in it:

    reading = noiseless reading + gain Te
    Te = T0 [1, Z] C_A [1, Z*]' / Re Z          Z is the source's impedance, in ohms
    C_A = Ce + P C P^H                          the chain correlation matrix over 4kT0

Ce is the thermal noise of the circuit's losses, and P refers the intrinsic sources C to the input.
For a FET, the paper holds P, R and C constant (`devices.fet.noise_models`). Three impedances cannot
fix four terms at one frequency: it is the model that ties the frequencies together.

The paper fits one model. Here several are fitted, and averaged by their Bayesian evidence:

    the family's models         for a FET: P, R, C, and the hybrid model
    with further sources        such as gate shot noise, where the readings ask for them
    with sources that vary      polynomials in frequency on the terms of C
    with a smooth correction    of C_A itself, for what the circuit leaves out
    the model-free fit          which needs no circuit

So the uncertainty covers the disagreement of all the models that remain plausible.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from labnoise.devices.noise_sources import NoiseSources
from labnoise.errors import ExtractionError
from labnoise.extract.circuit import CircuitFit
from labnoise.extract.methods.model_free import NAME as MODEL_FREE
from labnoise.extract.methods.model_free import ModelFree
from labnoise.extract.noise import correction
from labnoise.extract.noise.basis import Candidate
from labnoise.extract.noise.circuit import CircuitNoise
from labnoise.extract.noise.correction import SmoothCorrection
from labnoise.extract.noise.fit import NoiseFit
from labnoise.extract.noise.result import NoisyCircuit, build_circuit_result
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.notices.noise_fit import MODEL_UNSUPPORTED
from labnoise.twoport import Mat2

VARYING = "sources vary with frequency"
DEFAULT_ORDER = 3
VARIATIONS = (0.1, 0.3)  # how far the sources may vary across the band, as a fraction
VARYING_LOG_ODDS = -2.0
MODEL_FREE_LOG_ODDS = -8.0
CORRECTION_LOG_ODDS = -4.0
MISFIT_TO_NOISE = 4.0
UNSUPPORTED_LOG_ODDS = -10.0  # of a named model against the best: 1 to 20,000


def output_power(point: BiasPoint, setup: Setup, circuit_fit: CircuitFit) -> NoisyCircuit:
    """`circuit_fit` is the circuit of the point's S-parameters alone."""
    options = setup.options
    order = DEFAULT_ORDER if options.order is None else options.order
    noise = CircuitNoise(point, setup, circuit_fit, max(order, DEFAULT_ORDER))
    noise.readings.require_spread()
    smooth = SmoothCorrection(
        noise.basis, noise.readings, noise.rough_chain, correction.DEFAULT_ORDER
    )
    model_free = _model_free(noise)
    plain = [noise.candidate(model, smooth.whole_device) for model in noise.sources.models(False)]
    loosest = plain[-1].plus(
        *noise.sources.additions(),
        noise.variation(VARIATIONS[-1], DEFAULT_ORDER),
        smooth.of_size(LOOSEST),
    )
    fit = noise.fit_readings(loosest)

    least = MISFIT_TO_NOISE * noise.misfit
    floor = (smooth.of_size(least),) if least else ()
    candidates = [model.plus(*floor) for model in plain]
    best = simple = plain[int(np.argmax([fit.log_evidence(c) for c in candidates]))]
    for addition in noise.sources.additions():
        richer = best.plus_power(addition)
        candidates.append(richer.plus(*floor))
        if fit.estimate(candidates[-1]).posterior.log_evidence > fit.log_evidence(
            best.plus(*floor)
        ):
            best = richer
    for base in dict.fromkeys([simple, best]):
        for size in VARIATIONS:
            variation = noise.variation(size, DEFAULT_ORDER, 4, VARYING, VARYING_LOG_ODDS)
            candidates.append(base.plus(variation, *floor))
        for size in correction.SIZES:
            if size > 1.4 * least:
                candidates.append(
                    base.plus(smooth.of_size(size, 0 if least > 0.03 else CORRECTION_LOG_ODDS))
                )
    average = fit.weigh(candidates + (model_free.candidates if model_free else []))

    named = _named(noise, smooth, fit, best)
    unseen = smooth
    if model_free and average.best.candidate.name == MODEL_FREE:
        unseen = model_free.correction
    outcome = build_circuit_result(noise, fit, average, unseen, named)
    if named is None:
        return outcome
    log_odds = fit.log_evidence(named(noise.sources)) - average.best.posterior.log_evidence
    if options.model == "auto" or log_odds > UNSUPPORTED_LOG_ODDS:
        return outcome
    warning = MODEL_UNSUPPORTED(
        f"The readings do not support the '{options.model}' model as well as another, and the "
        "uncertainty includes the difference. Try --model auto."
    )
    warnings = (*outcome.result.warnings, warning)
    return replace(outcome, result=replace(outcome.result, warnings=warnings))


LOOSEST = 0.8


def _model_free(noise: CircuitNoise) -> ModelFree | None:
    """None for a device so quiet that its readings cannot size the white sources."""
    s = noise.circuit.s.array()
    if noise.misfit:
        measured = noise.fit.measured.at_or_nan(noise.readings.freq_hz)
        s = np.where(np.isnan(measured), s, measured)
    with suppress(ExtractionError):
        return ModelFree(
            noise.basis, noise.readings, Mat2.of(s), correction.DEFAULT_ORDER, MODEL_FREE_LOG_ODDS
        )
    return None


def _named(
    noise: CircuitNoise, smooth: SmoothCorrection, fit: NoiseFit, best: Candidate
) -> Callable[[NoiseSources], Candidate] | None:
    """The one model that the options ask for, if they do."""
    options = noise.setup.options
    if options.model == "auto" and options.order is None:
        return None
    name = best.name if options.model == "auto" else options.model

    def model(sources: NoiseSources) -> Candidate:
        candidate = noise.candidate(sources.named_model(name, False), smooth.whole_device)
        if not options.order:
            return candidate
        variations = [noise.variation(size, options.order, name=VARYING) for size in VARIATIONS]
        return max((candidate.plus(each) for each in variations), key=fit.log_evidence)

    return model
