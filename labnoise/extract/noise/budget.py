"""The uncertainty of an average of models, source by source.

With weights w, means x and covariances V of the models, the average has the covariance

    sum w V + sum w (x - mean)(x - mean)'

The average responds to the readings through the gain G = (sum w V) D' Σ^-1, which carries each
error of the bench into it. Each model's prior adds V A'A V. What remains of the total is there
because it is not known which model holds.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from labnoise.bench_errors import MISFIT, SCATTER
from labnoise.extract.noise.basis import combine
from labnoise.extract.noise.fit import ModelAverage, NoiseFit
from labnoise.extract.uncertainty.propagation import (
    from_covariance,
    parameter_slopes,
    point_for_slopes,
    propagate,
)
from labnoise.results import Uncertainty
from labnoise.twoport import FloatArray

BEYOND_CHANCE = 5.0  # standard deviations of a chi-square
LEAST_CHI_SQUARE = 20.0  # below this, the bench's errors cannot be beyond chance


class Budget:
    """What is known of the error in `average`. Matrices cover only the `columns` in use."""

    def __init__(self, fit: NoiseFit, average: ModelAverage) -> None:
        self.fit = fit
        self.average = average
        self.columns = np.unique(np.concatenate([e.candidate.columns for e in average.estimates]))
        size = len(self.columns)

        self.within = np.zeros((size, size))
        of_priors = []  # what one standard deviation of each row of each prior does to x
        for weight, estimate in zip(average.weights, average.estimates, strict=True):
            posterior = estimate.posterior
            at = np.searchsorted(self.columns, posterior.prior.columns)
            covariance = np.zeros((len(at), size))
            covariance[:, at] = posterior.covariance
            self.within[at] += weight * covariance
            of_priors.append(np.sqrt(weight) * posterior.prior.rows @ covariance)
        self._of_priors = np.concatenate(of_priors)
        apart = (average.means - average.mean)[:, self.columns]
        self.total = self.within + apart.T * average.weights @ apart

    @cached_property
    def weighted_residual(self) -> FloatArray:
        """Σ^-1 times the residual. An error with the effect e is estimated as e @ this."""
        linear = self.fit.linear
        return self.fit.unwhiten(linear.data - linear.design @ self.average.mean)

    def information_on(self, effects: FloatArray) -> FloatArray:
        """E W E' for errors' effects E (k, row), where W is what the noise model leaves of Σ^-1."""
        white = self.fit.whiten(effects.T)
        overlap = white.T @ self.fit.linear.design[:, self.columns]
        return white.T @ white - overlap @ self.within @ overlap.T

    @cached_property
    def variance_inflation(self) -> tuple[float, str]:
        """The factor by which the bench's errors, as fitted, exceed their stated variance, and
        the source that has most of it. The factor is 1 if chance could explain them."""
        errors = self.fit.errors
        chi_square = {
            source: float(((effect @ self.weighted_residual) ** 2).sum())
            for source, effect in errors.shared.items()
        }
        total = sum(chi_square.values())
        largest = max(chi_square, key=chi_square.__getitem__)
        if total < LEAST_CHI_SQUARE:
            return 1.0, largest
        expected = max(float((self.fit.whiten(errors.all_shared().T) ** 2).sum()), 1.0)
        is_excessive = total > expected + BEYOND_CHANCE * np.sqrt(2 * expected)
        return (total / expected if is_excessive else 1.0), largest

    def by_source(
        self, chain: FloatArray, further: dict[str, FloatArray]
    ) -> dict[str, Uncertainty]:
        """The uncertainties of the noise parameters of `chain` (frequency, 4).

        `further[source]` (k, frequency, 4) are more errors of the chain terms, to be included.
        """
        fit = self.fit
        gain = self.within @ fit.unwhiten(fit.linear.design[:, self.columns]).T
        of_x = fit.errors.through(gain)
        of_x[SCATTER] = of_x[SCATTER] + fit.extra_variance * gain @ gain.T
        inflated = (self.variance_inflation[0] - 1) * sum(of_x[s] for s in fit.errors.shared)
        prior_columns = np.concatenate([e.candidate.columns for e in self.average.estimates])
        for source, share in fit.basis.budget_shares.items():
            rows = np.flatnonzero(share[prior_columns])
            changes = self._of_priors[rows] * np.sqrt(share[prior_columns[rows], None])
            of_x[source] = of_x.get(source, 0) + propagate({source: changes})[source]
        of_x[MISFIT] = of_x[MISFIT] + self.total - sum(of_x.values()) + inflated

        # From the coefficients to the chain terms, and on to the noise parameters.
        terms = np.ascontiguousarray(fit.basis.chain[self.columns].transpose(1, 2, 0))
        more = propagate(further)
        of_chain = np.array(
            [combine(terms, v) @ terms.mT + more.get(source, 0) for source, v in of_x.items()]
        )
        slopes = parameter_slopes(fit.readings.freq_hz, point_for_slopes(chain, of_chain.sum(0)))
        of_parameters = slopes @ of_chain @ slopes.mT
        return {source: from_covariance(v) for source, v in zip(of_x, of_parameters, strict=True)}
