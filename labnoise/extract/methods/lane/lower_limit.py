"""How far below its estimate the true Fmin may lie, where linear propagation says too little.

With the chain terms (C11, C22, Re C12, Im C12),

    Fmin = 1 + 2 (Re C12 + sqrt(S)),    S = C11 C22 - (Im C12)^2

The root falls faster than its tangent. For a quiet FET, one frequency's readings hardly tell S from
zero. A low estimate is then unphysical and is dropped, and a high one gets too small an error bar.

So each trial value F is tested in a form with no root, as Fieller does for a ratio. With
r = (F - 1) / 2 - Re C12, the true F has S - r^2 = 0. F is ruled out if S - r^2 exceeds k times its
own standard uncertainty. The lowest F that is left is the lower limit, and 1/k of its distance from
the estimate is the standard uncertainty on that side.

E. C. Fieller, "Some problems in interval estimation", Journal of the Royal Statistical Society,
Series B, vol. 16, no. 2, pp. 175-185, 1954.
"""

from __future__ import annotations

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.extract.uncertainty.propagation import from_covariance, parameter_slopes
from labnoise.numerics import Mask
from labnoise.results import Uncertainty
from labnoise.twoport import FloatArray

COVERAGE_FACTOR = 2.0  # k, of the 95 % interval that is to hold
_HALVINGS = 24  # which find the limit to 1e-7 of Fmin - 1


def nonlinearity(freq_hz: FloatArray, c: FloatArray, covariance: FloatArray) -> Uncertainty:
    """What to add in quadrature to the linear uncertainty, so that it reaches the lower limit.

    `c` is (frequency, 4), and `covariance` is its whole covariance (frequency, 4, 4).
    """
    fmin = 1 + 2 * (c[:, 2] + np.sqrt(_square(c)))
    low = np.ones_like(fmin)  # no two-port is quieter
    high = fmin
    for _ in range(_HALVINGS):
        trial = (low + high) / 2
        ruled_out = _is_too_low(trial, c, covariance)
        low = np.where(ruled_out, trial, low)
        high = np.where(ruled_out, high, trial)
    downward_db = (fmin - low) / COVERAGE_FACTOR / fmin / PER_DB

    linear_db = _spread(parameter_slopes(freq_hz, c)[:, 0], covariance)
    extra = np.where(np.isnan(fmin)[:, None, None], np.nan, np.zeros_like(covariance))
    extra[:, 0, 0] = np.maximum(downward_db**2 - linear_db**2, 0)
    return from_covariance(extra)


def _square(c: FloatArray) -> FloatArray:
    """S."""
    return c[:, 0] * c[:, 1] - c[:, 3] ** 2


def _spread(slopes: FloatArray, covariance: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("fi,fij,fj->f", slopes, covariance, slopes))


def _is_too_low(trial: FloatArray, c: FloatArray, covariance: FloatArray) -> Mask:
    r = (trial - 1) / 2 - c[:, 2]
    root = np.maximum(r, 0)
    slopes = np.stack([c[:, 1], c[:, 0], 2 * root, -2 * c[:, 3]], -1)  # of S - r^2
    by_square = _square(c) - root**2 > COVERAGE_FACTOR * _spread(slopes, covariance)
    by_sign = -r > COVERAGE_FACTOR * np.sqrt(covariance[:, 2, 2])  # a root is never negative
    return by_square | by_sign
