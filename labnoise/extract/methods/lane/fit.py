"""Generalised least squares at each frequency by itself.

For equations y = X b + e, where e has the covariance V and W = V^-1:

    b = E y,    E = (X^T W X)^-1 X^T W,    r = y - X b,    chi^2 = r^T W r

A reading's standardised residual is z_i = (W r)_i / sqrt(R_ii), with R = W - W X E. Its square is
what chi^2 loses when that reading is dropped.

W. Baarda, A Testing Procedure for Use in Geodetic Networks, Netherlands Geodetic Commission,
Publications on Geodesy, New Series, vol. 2, no. 5, Delft, 1968.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise.numerics import Mask
from labnoise.twoport import FloatArray

_RIDGE = 1e-13  # keeps a singular pattern finite, with an enormous uncertainty
_LEAST_REDUNDANCY = 1e-6  # R_ii / W_ii below this is rounding: no other reading checks this one
_EXCEPTIONAL = 5.0  # standard deviations of chi^2, beyond which a frequency is not pooled


@dataclass(frozen=True, eq=False)
class Equations:
    """X (frequency, slot, unknown), y (frequency, slot) and V (frequency, slot, slot)."""

    design: FloatArray
    target: FloatArray
    covariance: FloatArray


class LinearFit:
    """The solution from the slots that are `used`.

    `unknowns` is b (frequency, unknown), `estimator` is E (frequency, unknown, slot), and `z` is 0
    for a slot that no other can check. `spare` counts each frequency's degrees of freedom.

    >>> mean_of_three = Equations(np.ones((1, 3, 1)), np.array([[1.0, 2.0, 6.0]]), np.eye(3)[None])
    >>> fit = LinearFit(mean_of_three, np.ones((1, 3), bool))
    >>> fit.unknowns.round(6).tolist(), fit.chi2.round(6).tolist()
    ([[3.0]], [14.0])
    """

    def __init__(self, equations: Equations, used: Mask) -> None:
        self.used = used
        pairs = used[:, :, None] & used[:, None, :]
        weight = np.linalg.inv(np.where(pairs, equations.covariance, np.eye(used.shape[1]))) * pairs
        design = equations.design * used[..., None]
        target = np.where(used, equations.target, 0)
        count = design.shape[2]

        # The unknowns differ in size by many decades, so the columns are scaled to unit length.
        length = np.linalg.norm(design, axis=1, keepdims=True) + np.finfo(float).tiny
        weighted = (design / length).mT @ weight
        normal = weighted @ (design / length)
        ridge = _RIDGE * (1 + np.einsum("fii->f", normal))[:, None, None] * np.eye(count)
        scaled_estimator = np.linalg.solve(normal + ridge, weighted)
        self.estimator = scaled_estimator / length.mT
        self.unknowns = np.einsum("fps,fs->fp", self.estimator, target)

        residual = target - np.einsum("fsp,fp->fs", design, self.unknowns)
        weighted_residual = np.einsum("fst,ft->fs", weight, residual)
        self.chi2 = (weighted_residual * residual).sum(1)
        self.spare = np.maximum(used.sum(1) - count, 0)

        own_weight = np.einsum("fss->fs", weight)
        redundancy = own_weight - np.einsum("fps,fps->fs", weighted, scaled_estimator)
        checked = (redundancy > _LEAST_REDUNDANCY * own_weight) & (self.spare > 0)[:, None]
        self._redundancy = np.where(checked, redundancy, 0)  # R_ii
        self.z = weighted_residual / np.sqrt(np.where(checked, redundancy, np.inf))

    def variance_ratio(self) -> float:
        """The readings' typical variance over the stated one; at least 1.

        The median of chi^2 with n degrees of freedom is close to n (1 - 2 / 9n)^3.
        """
        checked = self.spare > 0
        if not checked.any():
            return 1.0
        n = self.spare[checked]
        return max(1.0, float(np.median(self.chi2[checked] / (n * (1 - 2 / (9 * n)) ** 3))))

    def misfit_variance(self) -> FloatArray:
        """The variance s^2 (frequency,) that every reading needs besides, to explain its residuals.

        On average, chi^2 = spare + s^2 trace(R). That is solved for the whole band at once, and
        by itself for any frequency that stands out.
        """
        trace = self._redundancy.sum(1)
        excess = self.chi2 - self.spare
        limit = self.variance_ratio() * (self.spare + _EXCEPTIONAL * np.sqrt(2 * self.spare))
        usual = (self.chi2 <= limit) & (trace > 0)
        pooled = excess[usual].sum() / trace[usual].sum() if usual.any() else 0.0
        own = excess / np.where(trace > 0, trace, np.inf)
        return np.maximum(np.where(usual, 0, own), max(pooled, 0))
