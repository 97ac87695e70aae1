"""Linear least squares with Gaussian priors, and a free gain at every frequency.

    y = X a + sum over k of e_k z_k + (ln g) + scatter

Arrays are (frequency, slot). a are the coefficients, and z_k the bench's errors in standard
uncertainties. The scatter has the covariance V = L L^T at each frequency. With ln g free, only
the differences between a frequency's readings count. This matrix whitens them and removes ln g:

    B = (I - u u^T) L^-1,    u = L^-1 1 / |L^-1 1|,    and the weight is W = B^T B

What is left is a Bayesian linear fit of a and z.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from labnoise.bench_errors import MISFIT, PRIOR, SCATTER
from labnoise.extract.uncertainty.propagation import independent_errors
from labnoise.numerics import Mask
from labnoise.numerics.bayes import LinearFit, LinearPrior, Posterior, probabilities
from labnoise.numerics.outliers import is_outlier, robust_scale
from labnoise.twoport import FloatArray

_NEGLIGIBLE = 1e-7  # an error that moves no difference of readings by this fraction is left out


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
        self._count = design.shape[2]
        whitener = _whitener(covariance, used)
        self._fit = LinearFit(
            (whitener @ self._columns).reshape(-1, len(names)),
            (whitener @ target[..., None]).ravel(),
        )

    def solve(self, prior_widths: FloatArray) -> Posterior:
        """The posterior of a and then z, with these standard deviations for a, about zero."""
        widths = np.ones(len(self._names))
        widths[: self._count] = prior_widths
        prior = LinearPrior(np.arange(len(widths)), np.diag(1 / widths), np.zeros(len(widths)))
        return self._fit.posterior(prior)

    def coefficients(self, fit: Posterior) -> FloatArray:
        return fit.mean[: self._count]

    def residual(self, fit: Posterior) -> FloatArray:
        """y less the fit. Each frequency's ln g is still in it."""
        return self._target - self._columns @ fit.mean

    def changes(self, fits: Sequence[Posterior], best: Posterior) -> dict[str, FloatArray]:
        """What each source of error does to the best fit's a, shaped (k, coefficient).

        With the whitened design D and the prior's rows A, the posterior covariance C splits into
        C D^T D C from the scatter and C A^T A C from the priors. The other fits add their
        differences from the best, as far as they are probable.
        """
        covariance = best.covariance[:, : self._count]
        scatter = covariance.T @ self._fit.information @ covariance
        of_priors = best.prior.rows @ covariance
        differences = np.array([self.coefficients(fit) - self.coefficients(best) for fit in fits])
        return {
            SCATTER: independent_errors(scatter),
            **{
                name: of_priors[self._names == name] for name in dict.fromkeys(self._names.tolist())
            },
            MISFIT: differences * np.sqrt(probabilities(fits))[:, None],
        }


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
    whitener = _whitener(covariance, used)
    weight = whitener.mT @ whitener
    checked = used & (used.sum(1) > 1)[:, None]
    own_weight = np.where(checked, np.einsum("fss->fs", weight), np.inf)
    return np.einsum("fst,ft->fs", weight, residual) / np.sqrt(own_weight)


def _whitener(covariance: FloatArray, used: Mask) -> FloatArray:
    """B (frequency, slot, slot), which is zero for the slots that are not used."""
    pairs = used[:, :, None] & used[:, None, :]
    root = np.linalg.cholesky(np.where(pairs, covariance, np.eye(used.shape[1])))
    inverse_root = np.linalg.inv(root) * pairs
    u = inverse_root.sum(2, keepdims=True)
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    return inverse_root - u @ (u.mT @ inverse_root)
