"""Least squares of one list of elements against one set of S-parameters:

    chi2 = sum |S_model - S_measured|^2 x weight^2  +  the priors' chi-square

over the four S-parameters and all frequencies. `weighting` gives the weights.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from labnoise.extract.circuit.weighting import ResidualVariance, WeightedSParams
from labnoise.numerics.least_squares import minimise
from labnoise.numerics.parameters import ParameterSet
from labnoise.twoport import ComplexArray, FloatArray, Mat2

EXPLAINED = 1.5  # a misfit below this many VNA errors calls for no better circuit; judgement
REWEIGHTINGS = 12
SETTLED_WEIGHTS = 0.1  # relative change


class Effort(NamedTuple):
    """Settings of `minimise`. The nearer a start is to its minimum, the less damping it needs."""

    damping: float
    steps: int = 60
    tolerance: float = 0.01


# These set the speed. Judgement, tuned on benchmarks/circuit.py.
FROM_AFAR = Effort(1e-4, steps=40, tolerance=0.3)
COMPARING_STARTS = Effort(1e-6, steps=15, tolerance=0.3)
COMPARING_CIRCUITS = Effort(1e-7, steps=25, tolerance=0.1)
FROM_THINNED_FIT = Effort(1e-7)
FROM_NEARBY = Effort(1e-9)
AFTER_REWEIGHTING = Effort(1e-12)


class Network(Protocol):
    """A circuit, biased or cold, solved at some frequencies."""

    @property
    def s(self) -> Mat2: ...

    def jacobian(self, names: Sequence[str]) -> ComplexArray: ...


class Regression:
    """Fits the `parameters` of a `network` to `data`. Coordinates x are (point, unknown)."""

    def __init__(
        self,
        data: WeightedSParams,
        parameters: ParameterSet,
        network: Callable[[Mapping[str, Any], FloatArray], Network],
    ) -> None:
        self.data = data
        self.parameters = parameters
        self._network = network
        self._last: tuple[FloatArray, ComplexArray, Callable[[], ComplexArray]] | None = None

    def thinned(self, count: int) -> Regression:
        return Regression(self.data.thinned(count), self.parameters, self._network)

    def _evaluate(self, x: FloatArray) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
        """Residuals (point, 2, 2, frequency), and their derivatives by the SI values."""
        if self._last is None or not np.array_equal(x, self._last[0]):
            network = self._network(self.parameters.by_name(x), self.data.freq_hz)
            shape = self.data.s.shape
            residual = self.data.residual(network.s).reshape(-1, *shape)
            names = self.parameters.names
            derive = cache(lambda: network.jacobian(names).reshape(*x.shape, *shape))
            self._last = (x, residual, derive)
        return self._last[1:]

    def residual(self, x: FloatArray) -> ComplexArray:
        """Model less measured (2, 2, frequency), at one point."""
        residuals, _ = self._evaluate(x)
        return residuals[0]

    def weighted(
        self, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, Callable[[], FloatArray]]:
        """Real residuals in standard deviations, and their derivatives by `x`."""
        residual, derive = self._evaluate(x)
        real_weights = np.repeat(weights.ravel(), 2)

        def jacobian() -> FloatArray:
            out = derive().view(float).reshape(*x.shape, len(real_weights)) * real_weights
            out *= self.parameters.slopes(x)[..., None]
            return out

        return residual.view(float).reshape(len(residual), -1) * real_weights, jacobian

    def chi_square(
        self, x: FloatArray, variance: ResidualVariance, vna_share: float | None = None
    ) -> FloatArray:
        """Of each point, the prior's included."""
        residual, _ = self.weighted(x, self.data.weights(variance, vna_share))
        return np.nan_to_num((residual**2).sum(1) + self.parameters.chi_square(x), nan=np.inf)

    def best_minimum(self, x: FloatArray, variance: ResidualVariance, effort: Effort) -> FloatArray:
        """From the starts `x`, at fixed weights. Shaped (1, unknown)."""
        weights = self.data.weights(variance)
        x, chi_square = minimise(
            lambda x: self.weighted(x, weights),
            self.parameters,
            x,
            damping=effort.damping,
            steps=effort.steps,
            tolerance=effort.tolerance,
        )
        return x[[chi_square.argmin()]]

    def at(self, x: FloatArray, variance: ResidualVariance) -> CircuitEstimate:
        return CircuitEstimate(self, x, self.residual(x), variance)

    def fit(
        self, x: FloatArray, variance: ResidualVariance, effort: Effort = FROM_NEARBY
    ) -> CircuitEstimate:
        """Minimise, and weigh again by the residuals, until the weights stand still."""
        for _ in range(REWEIGHTINGS):
            x = self.best_minimum(x, variance, effort)
            old = self.data.weights(variance)
            variance = self.data.variance_of(self.residual(x))
            if (abs(self.data.weights(variance) - old) <= SETTLED_WEIGHTS * old).all():
                break
            effort = AFTER_REWEIGHTING
        return self.at(x, variance)


@dataclass(frozen=True, eq=False)
class CircuitEstimate:
    """One point of a regression, with its residuals and their estimated variance."""

    regression: Regression
    x: FloatArray  # (1, unknown)
    residual: ComplexArray
    variance: ResidualVariance

    @property
    def data(self) -> WeightedSParams:
        return self.regression.data

    @property
    def parameters(self) -> ParameterSet:
        return self.regression.parameters

    @property
    def elements(self) -> dict[str, float]:
        return self.parameters.by_name(self.x)

    @property
    def misfit(self) -> float:
        """The smooth part of the residual, as a multiple of the VNA's stated error."""
        return self.data.in_vna_errors(self.variance.smooth)

    @property
    def explained(self) -> bool:
        return self.misfit < EXPLAINED

    def chi_square(self, variance: ResidualVariance, vna_share: float | None = None) -> float:
        """With the weights of `variance`, which estimates must share to be compared."""
        return float(self.regression.chi_square(self.x, variance, vna_share)[0])
