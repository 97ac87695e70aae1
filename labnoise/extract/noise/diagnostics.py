"""How well the readings were fitted, and any reason to doubt the answer."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.extract.noise.budget import ModelErrors
from labnoise.extract.noise.fit import Estimate, ModelAverage, NoiseFit
from labnoise.notices import noise_fit as kinds
from labnoise.twoport import FloatArray

# When to warn. Judgement: sound benches in benchmarks/coverage.py stay below them.
MANY_OUTLIERS = 0.2  # share of the readings
EXCESS_SCATTER = 3.0  # times the stated scatter
EXCESS_VARIANCE = 4.0  # of the bench's errors as fitted, over that stated
UNPHYSICAL_LOG_PROBABILITY = -7.0  # about 1 in 1000, or three standard deviations
LISTED_OUTLIERS = 12


def diagnose(
    best: ModelErrors, average: ModelAverage, estimate: Estimate, modelled_k: FloatArray
) -> tuple[dict[str, Any], list[str]]:
    """A result's details and warnings. `estimate` is of the model that the result names."""
    fit = best.fit
    residual_db = (1 - modelled_k / fit.readings.rows.measured_k)[~fit.rejected] / PER_DB
    details = {
        "noise_model": estimate.candidate.name,
        "noise_additions": estimate.candidate.additions,
        "model_weights": _weights_by_name(average),
        "residual_rms_db": float(np.sqrt(np.mean(residual_db**2))),
    }
    return details, [*_outliers(fit), *_doubts(best, average)]


def _weights_by_name(average: ModelAverage) -> dict[str, float]:
    weights: dict[str, float] = {}
    for weight, estimate in zip(average.weights.tolist(), average.estimates, strict=True):
        name = ", ".join([estimate.candidate.name, *estimate.candidate.additions])
        weights[name] = weights.get(name, 0.0) + weight
    return weights


def _outliers(fit: NoiseFit) -> list[str]:
    rows = fit.readings.rows
    places = [
        f"{freq_hz / 1e9:.6g} GHz" + ("" if state == "source" else f" ({state})")
        for freq_hz, state in zip(rows.freq_hz[fit.rejected], rows.state[fit.rejected], strict=True)
    ]
    if not places:
        return []
    listed = ", ".join(places[:LISTED_OUTLIERS])
    if len(places) > LISTED_OUTLIERS:
        listed += f" and {len(places) - LISTED_OUTLIERS} more"
    warnings: list[str] = [
        kinds.OUTLIERS(
            f"Rejected {len(places)} of {len(fit.rejected)} readings as outliers: {listed}."
        )
    ]
    if fit.rejected.mean() > MANY_OUTLIERS:
        warnings.append(
            kinds.MANY_OUTLIERS(
                "So many outliers suggest a fault in one source state, or a wrong model."
            )
        )
    return warnings


def _doubts(best: ModelErrors, average: ModelAverage) -> list[str]:
    fit = best.fit
    warnings: list[str] = []
    extra = np.sqrt(fit.extra_variance)
    if extra > EXCESS_SCATTER * fit.readings.typical_scatter:
        warnings.append(
            kinds.EXCESS_SCATTER(
                f"The readings scatter about the model by {extra / PER_DB:.2f} dB more than "
                "stated, and the uncertainty has grown to match. Check for swapped loads, a loose "
                "connection, oscillation, or a calibration made with other cables."
            )
        )
    factor, source = best.variance_inflation
    if factor > EXCESS_VARIANCE:
        warnings.append(
            kinds.CALIBRATION_DISAGREES(
                f"The readings disagree with the calibration by {np.sqrt(factor):.1f} times its "
                f"stated errors (mostly: {source}). The uncertainty has grown, but may still be "
                "too small: check the fixtures, the ENR table and the receiver calibration."
            )
        )
    if average.best.log_physical < UNPHYSICAL_LOG_PROBABILITY:
        warnings.append(
            kinds.UNPHYSICAL_FIT(
                "The readings are best fitted by noise that no device can have. This is the "
                "nearest physical answer: do not trust it until the calibration has been checked."
            )
        )
    return warnings
