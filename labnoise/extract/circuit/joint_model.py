"""A sweep's chi-square as a function of the shared elements alone (variable projection).

For given shared elements p, each bias refits its own elements q. With Jp and Jq its weighted
Jacobians, and a prior of unit precision on q, its own elements then follow the shared ones as

    dq/dp = F = -(Jq Jq^T + I)^-1 Jq Jp^T

and its residuals as Jp + F^T Jq. So the normal equations have the size of p, and time and memory
grow in proportion to the number of biases.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from labnoise.extract.circuit.regression import CircuitEstimate, Effort
from labnoise.extract.circuit.search import CircuitSearch
from labnoise.extract.circuit.weighting import ResidualVariance
from labnoise.numerics.least_squares import equivalent_residuals, minimise
from labnoise.numerics.parameters import ParameterSet
from labnoise.twoport import FloatArray, SParams

INDEPENDENT_BIASES = 4  # biases share their systematic errors, so a sweep counts as this many
REFIT = Effort(1e-10, steps=20)
SHARED_DAMPING = 1e-12
SHARED_STEPS = 60


@dataclass(frozen=True, eq=False)
class SweepBias:
    """One bias, with the latest values of all its elements."""

    measured: SParams
    search: CircuitSearch
    elements: dict[str, float]
    variance: ResidualVariance

    def estimate(self) -> CircuitEstimate:
        regression = self.search.regression(self.elements)
        return regression.at(regression.parameters.coordinates(self.elements), self.variance)

    def refitted(
        self, shared: Mapping[str, float], start: Mapping[str, float]
    ) -> tuple[SweepBias, float]:
        """This bias at its best inside `shared`, and its chi-square."""
        search = replace(self.search, held={**self.search.held, **shared}, cold_prior=None)
        regression = search.regression(self.elements)
        x = regression.best_minimum(regression.parameters.coordinates(start), self.variance, REFIT)
        refitted = replace(self, elements=regression.parameters.by_name(x))
        return refitted, float(regression.chi_square(x, self.variance)[0])

    def inside(self, shared: Mapping[str, float]) -> SweepBias:
        """Inside other parasitics, by the direct formulas."""
        fixed = self.search.family.fixed_elements
        own = {name: value for name, value in self.elements.items() if name not in fixed}
        around = {**own, **self.search.held, **shared}
        return replace(self, elements=around | self.search.direct(around))

    def reweighted(self) -> SweepBias:
        return replace(self, variance=self.search.data.variance_of(self.estimate().residual))


class Projection:
    """A bias's linear model once its own elements follow the shared ones.

    With `pin_bounds`, an own element that is on a bound stays there.
    """

    def __init__(
        self, bias: SweepBias, estimate: CircuitEstimate, jacobian: FloatArray, pin_bounds: bool
    ) -> None:
        parameters = estimate.parameters
        x = estimate.x[0]
        fixed = bias.search.family.fixed_elements
        self.shared = np.array([name in fixed for name in parameters.names], bool)
        self.own = ~self.shared
        if pin_bounds:
            self.own &= (x > parameters.lower) & (x < parameters.upper)
        j_own = jacobian[self.own]
        self.own_inverse = np.linalg.inv(j_own @ j_own.T + np.eye(len(j_own)))
        self.follow = -self.own_inverse @ (j_own @ jacobian[self.shared].T)  # F
        self.jacobian = jacobian[self.shared] + self.follow.T @ j_own
        self.curvature = self.jacobian @ self.jacobian.T + self.follow.T @ self.follow

    @property
    def all_by_shared(self) -> FloatArray:
        """d(every element) / d(shared elements)."""
        slopes = np.zeros((len(self.shared), self.shared.sum()))
        slopes[self.shared] = np.eye(self.shared.sum())
        slopes[self.own] = self.follow
        return slopes


def weight_of_one(count: int) -> float:
    """The factor on the chi-square of each of `count` biases."""
    return min(1.0, INDEPENDENT_BIASES / count)


class SweepModel:
    """The model that `minimise` sees. It keeps the best point so far, and starts refits there."""

    def __init__(self, biases: list[SweepBias], shared: ParameterSet, x: FloatArray) -> None:
        self.biases = biases
        self.x = x
        self.chi_square = np.inf
        self._shared = shared
        self._tangents: list[tuple[ParameterSet, FloatArray, FloatArray]] = []

    def minimised(self) -> SweepModel:
        minimise(
            self,
            self._shared,
            self.x[None],
            damping=SHARED_DAMPING,
            steps=SHARED_STEPS,
            second_order=False,
        )
        return self

    def __call__(self, points: FloatArray) -> tuple[FloatArray, Callable[[], FloatArray]]:
        (x,) = points
        weight = weight_of_one(len(self.biases))
        starts = [own.by_name(at + slopes @ (x - self.x)) for own, at, slopes in self._tangents]
        starts = starts or [bias.elements for bias in self.biases]
        values = self._shared.by_name(x)
        refits = [b.refitted(values, start) for b, start in zip(self.biases, starts, strict=True)]
        of_data = weight * sum(chi_square for _, chi_square in refits)

        curvature: FloatArray = np.zeros((len(x), len(x)))
        gradient: FloatArray = np.zeros(len(x))
        total = of_data + float(self._shared.chi_square(x))
        if total < self.chi_square:  # a worse point is discarded, and needs no derivatives
            self.biases = [bias for bias, _ in refits]
            self.x = x
            self.chi_square = total
            curvature, gradient = self._linearise()
        residual, jacobian = equivalent_residuals(weight * curvature, weight * gradient, of_data)
        return residual[None], lambda: jacobian[None]

    def _linearise(self) -> tuple[FloatArray, FloatArray]:
        """The summed curvature and gradient. Also notes how each bias's elements will move."""
        curvature = np.zeros((len(self.x), len(self.x)))
        gradient = np.zeros(len(self.x))
        self._tangents = []
        for bias in self.biases:
            estimate = bias.estimate()
            weights = estimate.data.weights(bias.variance)
            residual, derive = estimate.regression.weighted(estimate.x, weights)
            projection = Projection(bias, estimate, derive()[0], pin_bounds=True)
            off_centre = (estimate.x[0] - estimate.parameters.centre)[projection.own]
            curvature += projection.curvature
            gradient += projection.jacobian @ residual[0] + projection.follow.T @ off_centre
            self._tangents.append((estimate.parameters, estimate.x[0], projection.all_by_shared))
        return curvature, gradient
