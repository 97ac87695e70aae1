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
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from labnoise.bench_errors import BENCH_ERRORS, ErrorSizes
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from labnoise.results import BenchEstimate
from labnoise.twoport import FloatArray

_ROUNDING = 1e-9  # keeps 1 + λ P positive where λ is near -1 and P near 1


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
    keys = [key for key, error in BENCH_ERRORS.items() if error.gross and getattr(rows.sizes, key)]
    if not keys:
        return {}
    effects = [errors.spread_effects(key) for key in keys]
    counts = [len(effect) for effect in effects]
    first = np.cumsum(counts) - counts
    stacked = np.concatenate(effects)
    del effects  # with many frequencies, these and P are large

    # The mean over the band of each error's first mode is `amount` @ z, in its own unit.
    amount = np.zeros((len(keys), len(stacked)))
    for k, key in enumerate(keys):
        curves = errors.curves(BENCH_ERRORS[key].modes[0].shape)
        amount[k, first[k] : first[k] + curves.shape[1]] = getattr(rows.sizes, key) * curves.mean(0)
    corrections = np.array([rows.corrections.get(key, 0.0) for key in keys])
    corrected_z = np.zeros(len(stacked))
    corrected_z[first] = corrections / amount[np.arange(len(keys)), first]

    reported = amount.copy()
    for k, key in enumerate(keys):
        finding = BENCH_ERRORS[key].finding
        if finding is not None and finding.less in keys:
            reported[k] -= amount[keys.index(finding.less)]

    # Each key is tested alone, so P is cut to its diagonal blocks. The odds must count what the
    # bench has been corrected by, which moves g by P z.
    block = np.repeat(np.arange(len(keys)), counts)
    excess, is_gross = _excess_variance(keys, rows.sizes)
    log_b = np.empty((len(models), len(keys)))
    for number, model in enumerate(models):
        g = stacked @ model.weighted_residual
        p = model.information_on(stacked)
        if number == 0:
            values = reported @ g + corrections
            variances = ((reported - reported @ p) * reported).sum(1)
        p *= block[:, None] == block
        log_b[number] = np.add.reduceat(_log_b(g + p @ corrected_z, p, excess[block]), first)
        del p
    log_evidence = np.array([[model.log_evidence] for model in models])
    log_odds = np.logaddexp.reduce(log_evidence + log_b) - np.logaddexp.reduce(log_evidence)
    log_odds[is_gross] *= -1

    u = np.sqrt(variances.clip(0))
    return {
        key: BenchEstimate(float(values[k]), float(u[k]), float(log_odds[k]))
        for k, key in enumerate(keys)
    }


def _excess_variance(keys: list[str], sizes: ErrorSizes) -> tuple[FloatArray, NDArray[np.bool_]]:
    """λ to the gross size or, where the size in use is gross already, to the ordinary one."""
    used = np.array([getattr(sizes, key) for key in keys])
    gross = np.array([BENCH_ERRORS[key].gross for key in keys])
    ordinary = np.array([getattr(ErrorSizes, key) for key in keys])
    is_gross = used >= gross
    return (np.where(is_gross, ordinary, gross) / used) ** 2 - 1, is_gross


def _log_b(g: FloatArray, p: FloatArray, excess: FloatArray) -> FloatArray:
    """A term for each error, whose sum over a block of P is that block's ln B. Overwrites p."""
    widened = p  # 1 + λ P takes the place of P, which may be large
    widened *= excess
    widened.flat[:: len(widened) + 1] += 1 + _ROUNDING
    try:
        root = np.linalg.cholesky(widened)
    except np.linalg.LinAlgError:  # P lies between 0 and 1, but a truncated model only nearly so
        values, vectors = np.linalg.eigh(widened)
        root = np.linalg.cholesky(vectors * np.maximum(abs(values), _ROUNDING) @ vectors.T)
    white = solve_triangular(root, g, lower=True)
    return excess * white**2 / 2 - np.log(root.diagonal())
