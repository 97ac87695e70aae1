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

from labnoise.bench_errors import CIRCUIT, MISFIT, PRIOR, SCATTER, VNA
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
        names = np.array(fit.basis.budget_names)
        size = len(self.columns)

        self.within = np.zeros((size, size))
        self.from_priors = {name: np.zeros((size, size)) for name in (VNA, CIRCUIT, PRIOR, MISFIT)}
        for weight, estimate in zip(average.weights, average.estimates, strict=True):
            posterior = estimate.posterior
            at = np.searchsorted(self.columns, posterior.prior.columns)
            self.within[np.ix_(at, at)] += weight * posterior.covariance
            changes = np.zeros((len(at), size))
            changes[:, at] = np.sqrt(weight) * posterior.prior.rows @ posterior.covariance
            of_row = names[posterior.prior.columns]
            by_name = {name: changes[of_row == name] for name in self.from_priors}
            for name, covariance in propagate(by_name).items():
                self.from_priors[name] += covariance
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
        for source, covariance in self.from_priors.items():
            of_x[source] = of_x.get(source, 0) + covariance
        of_x[MISFIT] = of_x[MISFIT] + self.total - sum(of_x.values()) + inflated

        terms = fit.basis.chain[self.columns].transpose(1, 2, 0)
        of_chain = {source: combine(terms, v) @ terms.mT for source, v in of_x.items()}
        for source, covariance in propagate(further).items():
            of_chain[source] += covariance

        slopes = parameter_slopes(
            fit.readings.freq_hz, point_for_slopes(chain, sum(of_chain.values()))
        )
        return {source: from_covariance(slopes @ v @ slopes.mT) for source, v in of_chain.items()}
