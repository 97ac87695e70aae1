"""Linear least squares with Gaussian priors, and a free gain at every frequency.

    y = X a + sum over k of e_k z_k + (ln g) + scatter

Arrays are (frequency, slot). a are the coefficients, and z_k the bench's errors in standard
uncertainties. The scatter has the covariance V at each frequency. With ln g free there, only the
differences between a frequency's readings count, and their weight is

    W = V^-1 - V^-1 1 1^T V^-1 / (1^T V^-1 1)

With every unknown in units of its prior's width, and A the matrix of all their columns:

    H = A^T W A + I,    x = H^-1 A^T W y,    ln evidence = (x^T H x - ln det H) / 2 + a constant
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labnoise.bench_errors import PRIOR, SCATTER
from labnoise.extract.uncertainty.propagation import independent_errors
from labnoise.numerics import Mask
from labnoise.numerics.outliers import is_outlier, robust_scale
from labnoise.twoport import FloatArray

_NEGLIGIBLE = 1e-7  # an error that moves no difference of readings by this fraction is left out


@dataclass(frozen=True, eq=False)
class Posterior:
    """`unknowns` are a and then z, in their own units. `widths` are those of their priors."""

    unknowns: FloatArray
    coefficients: FloatArray
    widths: FloatArray
    log_evidence: float


class FreeGainEquations:
    """`errors` holds the effects e (k, frequency, slot) under each name of the budget."""

    def __init__(
        self,
        design: FloatArray,
        target: FloatArray,
        covariance: FloatArray,
        used: Mask,
        errors: Mapping[str, FloatArray],
    ) -> None:
        columns = [design]
        names = [PRIOR] * design.shape[2]
        for name, effects in errors.items():
            matters = abs((effects - effects[..., :1]) * used).max((1, 2)) > _NEGLIGIBLE
            columns.append(np.moveaxis(effects[matters], 0, -1))
            names += [name] * matters.sum()
        self._names = np.array(names)
        self._columns = np.concatenate(columns, axis=-1)
        self._target = target
        weighted = (_weight(covariance, used) @ self._columns).reshape(-1, len(names))
        self._normal = weighted.T @ self._columns.reshape(weighted.shape)
        self._moment = weighted.T @ target.ravel()

    def solve(self, prior_widths: FloatArray) -> Posterior:
        """With these standard deviations for the coefficients, about zero."""
        widths = np.ones(len(self._names))
        widths[: len(prior_widths)] = prior_widths
        hessian = self._hessian(widths)
        moment = widths * self._moment
        x = np.linalg.solve(hessian, moment)
        log_evidence = float(x @ moment - np.linalg.slogdet(hessian)[1]) / 2
        unknowns = widths * x
        return Posterior(unknowns, unknowns[: len(prior_widths)], widths, log_evidence)

    def residual(self, fit: Posterior) -> FloatArray:
        """y less the fit. Each frequency's ln g is still in it."""
        return self._target - self._columns @ fit.unknowns

    def changes(self, fit: Posterior) -> dict[str, FloatArray]:
        """What each source of error does to the coefficients, shaped (k, coefficient).

        The covariance H^-1 is H^-1 (A^T W A) H^-1 from the scatter, and H^-1 H^-1 from the priors.
        """
        hessian = self._hessian(fit.widths)
        is_coefficient = self._names == PRIOR
        inverse = (np.linalg.inv(hessian) * fit.widths)[:, is_coefficient]
        scatter = inverse.T @ (hessian - np.eye(len(hessian))) @ inverse
        others = {
            name: inverse[self._names == name] for name in dict.fromkeys(self._names.tolist())
        }
        return {SCATTER: independent_errors(scatter), **others}

    def _hessian(self, widths: FloatArray) -> FloatArray:
        return self._normal * np.outer(widths, widths) + np.eye(len(widths))


def differences_between(fits: Sequence[Posterior], best: Posterior) -> FloatArray:
    """Each fit's coefficients less the best's, times the root of that fit's probability."""
    probability = np.exp([fit.log_evidence - best.log_evidence for fit in fits])
    differences = np.array([fit.coefficients - best.coefficients for fit in fits])
    return differences * np.sqrt(probability / probability.sum())[:, None]


def screen_readings(
    residual: FloatArray, covariance: FloatArray, filled: Mask
) -> tuple[Mask, float]:
    """The slots that are not spikes, and their variance over the stated one (at least 1).

    At each frequency the worst outlier is dropped, until there is none.
    """
    used = filled
    z = _standardised(residual, covariance, used)
    scale = robust_scale(z[used])
    while (outliers := is_outlier(z, scale)).any():
        worst = abs(z).argmax(1)[:, None] == np.arange(z.shape[1])
        used = used & ~(outliers & worst)
        z = _standardised(residual, covariance, used)
    return used, max(1.0, float(np.mean(z[used] ** 2)))


def _standardised(residual: FloatArray, covariance: FloatArray, used: Mask) -> FloatArray:
    """z_i = (W r)_i / sqrt(W_ii); 0 for a reading that is alone at its frequency."""
    weight = _weight(covariance, used)
    checked = used & (used.sum(1) > 1)[:, None]
    own_weight = np.where(checked, np.einsum("fss->fs", weight), np.inf)
    return np.einsum("fst,ft->fs", weight, residual) / np.sqrt(own_weight)


def _weight(covariance: FloatArray, used: Mask) -> FloatArray:
    pairs = used[:, :, None] & used[:, None, :]
    precision = np.linalg.inv(np.where(pairs, covariance, np.eye(used.shape[1]))) * pairs
    of_gain = precision.sum(2)
    return precision - of_gain[:, :, None] * of_gain[:, None, :] / of_gain.sum(1)[:, None, None]
