"""Huber rejection of interference spikes among correlated readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from labnoise.twoport import FloatArray

HUBER = 2.0  # the loss turns linear here, in standard deviations
REJECT = 4.0


@dataclass(frozen=True, eq=False)
class Screening:
    """The readings to drop, and the white variance by which the rest exceed expectation."""

    rejected: NDArray[np.bool_]
    extra_variance: float


def screen(residual: FloatArray, covariance: FloatArray) -> Screening:
    """Judge each reading against what all the others predict for it.

    `covariance` must include the freedom of the model, so that only single readings stand out.
    """
    count, extra = len(residual), 0.0
    for _ in range(6):
        precision = _inverse(covariance, extra)
        weight = np.sqrt(precision.diagonal())
        coupling = precision / np.outer(weight, weight)
        surprise = precision @ residual / weight
        rejected = _outliers(surprise, coupling)
        spread = _spread_without(rejected, surprise, coupling)
        if spread < 1 + 1.5 / np.sqrt(count):
            break
        extra += (spread**2 - 1) * float(np.quantile(1 / weight**2, 0.25))
        if spread < 1.3:
            break
    return Screening(rejected, extra)


def _inverse(covariance: FloatArray, extra: float) -> FloatArray:
    work = covariance.copy()
    work.flat[:: len(work) + 1] += extra
    factor, failed = lapack.dpotrf(work.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the readings' covariance is singular")
    root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return root.T @ root


def _outliers(surprise: FloatArray, coupling: FloatArray) -> NDArray[np.bool_]:
    """Huber's loss is least squares with a free, L1-penalised offset on every reading.

    Greedy coordinate descent finds the offsets, most of which stay zero.
    """
    offset, pull = np.zeros(len(surprise)), surprise.copy()
    scale = _robust_scale(pull)
    for _ in range(8):
        limit = HUBER * scale
        for _ in range(10 * len(surprise)):
            free = offset + pull
            change = pull - np.minimum(np.maximum(free, -limit), limit)
            worst = abs(change).argmax()
            if abs(change[worst]) < 0.05 * scale:
                break
            offset[worst] += change[worst]
            pull -= coupling[worst] * change[worst]
        previous, scale = scale, _robust_scale(offset + pull)
        if scale > 0.9 * previous:
            break
    return abs(offset + pull) > REJECT * scale


def _robust_scale(values: FloatArray) -> float:
    return max(1.0, 1.4826 * float(np.sort(abs(values))[len(values) // 2]))


def _spread_without(
    rejected: NDArray[np.bool_], surprise: FloatArray, coupling: FloatArray
) -> float:
    """The rms surprise of the remaining readings, once the rejected ones have no say."""
    kept = ~rejected
    link = coupling[rejected]
    leak = np.linalg.solve(link[:, rejected], link)
    left = (surprise - surprise[rejected] @ leak)[kept]
    variance = (1 - (link * leak).sum(0))[kept]
    return float(np.sqrt(np.mean(left**2 / np.maximum(variance, 1e-9))))
