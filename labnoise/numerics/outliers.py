"""The one rule for outliers, and the ways to apply it.

Each value is compared with what the other values predict for it. The difference, over its own
standard deviation, is the leave-one-out residual z. The value is an outlier if

    |z| > REJECT x scale,    scale = max(1, 1.4826 median |z|).

The scale lets data be rougher than stated without all of them being rejected. The functions
differ only in what makes the prediction:

    screen            a model, and the covariance of all the values
    clear_outliers    a fit with few spare values, which the caller has made
    stray_repeats     repeats of the same value
    spikes            the neighbours along a smooth curve
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from labnoise.numerics import FloatArray, Mask

REJECT = 4.0  # standard deviations: one sound Gaussian value in 16,000 is lost
MEDIAN_TO_SIGMA = 1.4826  # a Gaussian's standard deviation over the median of its magnitude
CLEAR_LEAD = 3.0  # chi-square by which one suspect must beat the next: odds of 4.5 to 1
HUBER = 2.0  # standard deviations at which Huber's loss turns linear; 99 % efficient
FEWEST_REPEATS = 3  # of two that disagree, neither can be blamed
FEWEST_ON_A_CURVE = 5
LOCAL_REACH = 5  # neighbours on each side that show how rough a curve is there; judgement
_BLOCK = 256  # rows of a large matrix to copy at a time

# When the iterations of `screen` stop. Judgement; they set its speed more than its answer.
_VARIANCE_PASSES = 6
_SCALE_PASSES = 8
_MOVES_PER_VALUE = 10
_SETTLED_OFFSET = 0.05  # of the scale
_SETTLED_SCALE = 0.9  # new over old
_SETTLED_SPREAD = 1.3
_CHANCE_SPREAD = 1.5  # over root N: twice the standard error of an rms of N values
_BEST_PREDICTED = 0.25  # the quantile of prediction variances that is nearly all white


def robust_scale(z: NDArray[Any]) -> float:
    """The spread of residuals that should have a spread of 1, unmoved by outliers. At least 1."""
    return max(1.0, MEDIAN_TO_SIGMA * float(np.sort(abs(z))[len(z) // 2]))


def is_outlier(z: Any, scale: Any = 1.0) -> Mask:
    """The rule itself.

    >>> is_outlier(np.array([1.0, -5.0, 3.9])).tolist()
    [False, True, False]
    """
    return abs(z) > REJECT * scale


def clear_outliers(z: FloatArray, scale: float = 1.0) -> Mask:
    """In each row of z (..., value), the worst value if it is an outlier and clearly the worst.

    With few spare values, one bad value raises the residuals of others too. z squared is what
    chi-square loses when a value is dropped, so it tells which explanation is the best.

    >>> clear_outliers(np.array([[6.0, 4.5, 1.0], [6.0, -6.0, 1.0]])).tolist()
    [[True, False, False], [False, False, False]]
    """
    ranked = np.sort(z**2, axis=-1)
    worst = ranked[..., -1:]
    leads = worst - ranked[..., -2:-1] > CLEAR_LEAD * scale**2
    return (z**2 == worst) & leads & is_outlier(z, scale)


def stray_repeats(values: FloatArray, sigma: FloatArray, group: NDArray[np.intp]) -> Mask:
    """Values far from the median of their repeats. `group` numbers the sets of repeats from 0.

    >>> stray_repeats(np.array([1.0, 1.1, 9.0, 5.0]), np.full(4, 0.1), np.array([0, 0, 0, 1]))
    array([False, False,  True, False])
    """
    count = np.bincount(group)
    middle = (np.cumsum(count) - count + (count - 1) // 2)[group]
    median_index = np.lexsort((values, group))[middle]
    z = (values - values[median_index]) / sigma
    judged = count[group] >= FEWEST_REPEATS
    if not judged.any():
        return judged
    # The median has an error of its own, of variance (pi / 2) sigma^2 / count.
    z_of_difference = z / np.sqrt(1 + np.pi / 2 / count[group])
    return judged & is_outlier(z_of_difference, robust_scale(z[judged]))


def spikes(x: FloatArray, values: NDArray[Any], least: Any, *, only_upward: bool = False) -> Mask:
    """Values (..., point), real or complex, that stand off a smooth curve against rising `x`.

    Three straight lines predict each value: between its neighbours, from the two before it, and
    from the two after it. The nearest counts, so a spike's neighbours and the sides of a step are
    not blamed. Nothing within `least` of its prediction is a spike.

    >>> x = np.arange(9.0)
    >>> np.flatnonzero(spikes(x, 0.5 * x + (x == 3), least=0.05)).tolist()
    [3]
    """
    count = len(x)
    if count < FEWEST_ON_A_CURVE:
        return np.zeros(values.shape, bool)
    index = np.arange(count)
    offsets = np.array([[-1, 1], [-2, -1], [1, 2]])  # (line, its two points)
    pairs = index[:, None, None] + offsets
    # Where a line would need a point beyond an end, take two that skip the nearest neighbour.
    pairs[0, :2] = [2, 3]
    pairs[1, 1] = [2, 3]
    pairs[-1, ::2] = [count - 3, count - 4]
    pairs[-2, 2] = [count - 3, count - 4]
    first = pairs[..., 0]
    second = pairs[..., 1]
    span = x[second] - x[first]
    along = (x[:, None] - x[first]) / np.where(span == 0, np.inf, span)
    predicted = values[..., first] * (1 - along) + values[..., second] * along
    differences = values[..., None] - predicted
    z = differences / np.sqrt(1 + (1 - along) ** 2 + along**2)

    roughness = abs(z[..., 0])
    typical = np.median(roughness, axis=-1, keepdims=True)
    scale = MEDIAN_TO_SIGMA * np.maximum(running_median(roughness, LOCAL_REACH), typical)
    found = is_outlier(z, scale[..., None]) & (abs(differences) > np.asarray(least)[..., None])
    if only_upward:
        found &= differences > 0
    return found.all(-1)


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """The median of each value and `reach` neighbours on each side, along the last axis."""
    padding = [(0, 0)] * (values.ndim - 1) + [(reach, reach)]
    windows = sliding_window_view(np.pad(values, padding, "reflect"), 2 * reach + 1, axis=-1)
    return np.sort(windows)[..., reach]


@dataclass(frozen=True, eq=False)
class Screening:
    """The values to drop, and the white variance by which the rest exceed expectation."""

    rejected: Mask
    extra_variance: float


def screen(residual: FloatArray, covariance: FloatArray) -> Screening:
    """Judge each of some correlated values against what all the others predict for it.

    With the precision W, the inverse of `covariance`, z_i = (W r)_i / sqrt(W_ii). The covariance
    must include the freedom of the model, so that only single values stand out.

    >>> common_offset = np.eye(6) + 100.0
    >>> screen(np.array([7.0, 7.5, 6.5, 27.0, 7.2, 6.9]), common_offset).rejected.tolist()
    [False, False, False, True, False, False]
    """
    extra_variance = 0.0
    for _ in range(_VARIANCE_PASSES):
        coupling = _inverse(covariance, extra_variance)  # W, scaled in place to save memory
        weight = np.sqrt(coupling.diagonal())
        z = coupling @ residual / weight
        coupling /= weight
        coupling /= weight[:, None]
        rejected = _huber_outliers(z, coupling)
        spread = _spread_without(rejected, z, coupling)
        del coupling  # before the next pass makes another
        if spread < 1 + _CHANCE_SPREAD / np.sqrt(len(residual)):
            break
        extra_variance += (spread**2 - 1) * float(np.quantile(1 / weight**2, _BEST_PREDICTED))
        if spread < _SETTLED_SPREAD:
            break
    return Screening(rejected, extra_variance)


def _inverse(covariance: FloatArray, extra_variance: float) -> FloatArray:
    from scipy.linalg import lapack  # slow to import, and the other functions do without it

    work = covariance.copy()
    work.flat[:: len(work) + 1] += extra_variance
    factor, failed = lapack.dpotrf(work.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the readings' covariance is singular")
    # All in one array, to save memory. LAPACK fills only one triangle, and the other is zero.
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    for start in range(0, len(inverse), _BLOCK):
        rows = slice(start, start + _BLOCK)
        inverse[rows] += np.tril(inverse[:, rows].T, start - 1)
    return inverse


def _huber_outliers(z: FloatArray, coupling: FloatArray) -> Mask:
    """Outliers, judged once the others among them no longer pull on the prediction.

    Huber's loss is least squares with a free, L1-penalised offset on every value. Greedy
    coordinate descent finds the offsets, most of which stay zero. An offset on value i changes
    every z by `coupling[i]` times as much.
    """
    offset = np.zeros(len(z))
    remaining = z.copy()
    scale = robust_scale(remaining)
    for _ in range(_SCALE_PASSES):
        limit = HUBER * scale
        for _ in range(_MOVES_PER_VALUE * len(z)):
            change = remaining - np.minimum(np.maximum(offset + remaining, -limit), limit)
            worst = abs(change).argmax()
            if abs(change[worst]) < _SETTLED_OFFSET * scale:
                break
            offset[worst] += change[worst]
            remaining -= coupling[worst] * change[worst]
        previous_scale = scale
        scale = robust_scale(offset + remaining)
        if scale > _SETTLED_SCALE * previous_scale:
            break
    return is_outlier(offset + remaining, scale)


def _spread_without(rejected: Mask, z: FloatArray, coupling: FloatArray) -> float:
    """The rms z of the remaining values, once the rejected ones are out of the prediction."""
    kept = ~rejected
    to_rejected = coupling[rejected]
    regression = np.linalg.solve(to_rejected[:, rejected], to_rejected)
    residual = (z - z[rejected] @ regression)[kept]
    variance = (1 - (to_rejected * regression).sum(0))[kept]
    return float(np.sqrt(np.mean(residual**2 / np.maximum(variance, 1e-9))))
