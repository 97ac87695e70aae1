"""What a fit has learnt about the bench's errors.

The readings' relative residuals are r = Eᵀ z + the rest, with z standard normal and E the
effects (error, row). Let W be the readings' precision, after the noise model has taken its share.
With g = E W r and P = E W Eᵀ, the errors given the readings are

    z = g,    with covariance 1 - P

If some of them were larger than assumed, with variance 1 + λ, the readings would be more
probable by the factor B:

    ln B = ½ λ gᵀ (1 + λ P)⁻¹ g - ½ ln det(1 + λ P)

Both follow from conditioning a Gaussian, with the matrix inversion lemma.

A rich noise model can take a bench's fault for the device's own noise, and leave no residual. So B
is averaged over models by their evidence, and those should include the simplest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from labnoise.bench_errors import BENCH_ERRORS, ErrorSizes
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.results import BenchEstimate
from labnoise.twoport import FloatArray


@dataclass(frozen=True)
class FittedModel:
    """What a noise model leaves of the readings: W r, and the function from E to E W Eᵀ."""

    weighted_residual: FloatArray
    information_on: Callable[[FloatArray], FloatArray]
    log_evidence: float


def estimate_errors(
    errors: ReadingErrors, models: Sequence[FittedModel]
) -> dict[str, BenchEstimate]:
    """An estimate of each error that can be gross, from the first of `models`.

    Noise figures have lost what would tell one bench error from another, and give none.
    """
    rows = errors.rows
    if rows.quantity != "power":
        return {}
    effects = {
        key: errors.spread_effects(key)
        for key, error in BENCH_ERRORS.items()
        if error.gross and getattr(rows.sizes, key) > 0
    }
    if not effects:
        return {}
    stacked = np.concatenate(list(effects.values()))
    g_of_model = np.array([stacked @ model.weighted_residual for model in models])
    p_of_model = np.array([model.information_on(stacked) for model in models])
    log_evidence = np.array([model.log_evidence for model in models])
    log_weights = log_evidence - np.logaddexp.reduce(log_evidence)
    z = g_of_model[0]
    p = p_of_model[0]

    # The mean over the band of each error's first mode is `weights[key]` @ z, in its own unit.
    places = {}
    weights = {}
    start = 0
    for key, effect in effects.items():
        places[key] = slice(start, start + len(effect))
        curves = errors.curves(BENCH_ERRORS[key].modes[0].shape)
        weights[key] = np.zeros(len(z))
        weights[key][start : start + curves.shape[1]] = getattr(rows.sizes, key) * curves.mean(0)
        start += len(effect)

    estimates = {}
    for key, at in places.items():
        finding = BENCH_ERRORS[key].finding
        weight = weights[key] - weights.get(finding.less, 0) if finding else weights[key]
        correction = rows.corrections.get(key, 0.0)
        # The odds must count what the bench has been corrected by: that moves g by P z.
        corrected_z = correction / weights[key][at.start]
        g = g_of_model[:, at] + p_of_model[:, at, at.start] * corrected_z
        estimates[key] = BenchEstimate(
            value=float(weight @ z + correction),
            u=float(np.sqrt(max(weight @ weight - weight @ p @ weight, 0))),
            log_odds_gross=_log_odds_gross(key, rows.sizes, g, p_of_model[:, at, at], log_weights),
        )
    return estimates


def _log_odds_gross(
    key: str, sizes: ErrorSizes, g: FloatArray, p: FloatArray, log_weights: FloatArray
) -> float:
    """ln B of the gross size against the size used or, if that was gross, the ordinary one."""
    used = getattr(sizes, key)
    gross = BENCH_ERRORS[key].gross
    is_gross = used >= gross
    other = getattr(ErrorSizes, key) if is_gross else gross
    excess = (other / used) ** 2 - 1
    widened = np.eye(g.shape[1]) + excess * p
    fit = excess * (g * np.linalg.solve(widened, g[..., None])[..., 0]).sum(1)
    log_b = np.logaddexp.reduce(log_weights + fit / 2 - np.linalg.slogdet(widened)[1] / 2)
    return float(-log_b if is_gross else log_b)
