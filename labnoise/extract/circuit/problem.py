"""One set of S-parameters, one list of elements: the least-squares problem and its solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.circuit.target import Scatter, Target
from labnoise.extract.numerics.least_squares import minimise
from labnoise.extract.numerics.parameters import Space
from labnoise.twoport import ComplexArray, FloatArray, Mat2

EXPLAINED = 1.5  # a misfit below this many VNA errors calls for no better circuit


class Network(Protocol):
    """A circuit, biased or cold, solved at some frequencies."""

    @property
    def s(self) -> Mat2: ...

    def jacobian(self, names: Sequence[str]) -> ComplexArray: ...


class Problem:
    """Fits the unknowns of `space` to `target`."""

    def __init__(
        self,
        target: Target,
        space: Space,
        network: Callable[[Mapping[str, Any], FloatArray], Network] = Circuit,
    ) -> None:
        self.target, self.space, self._network = target, space, network
        self._last: tuple[FloatArray, ComplexArray, Callable[[], ComplexArray]] | None = None

    def evaluate(self, x: FloatArray) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
        """Residuals (point, 2, 2, frequency), and their derivatives by the SI values."""
        if self._last is None or not np.array_equal(x, self._last[0]):
            network = self._network(self.space.elements(x), self.target.freq_hz)
            shape = self.target.s.shape
            residual = self.target.residual(network.s).reshape(-1, *shape)
            derive = cache(lambda: network.jacobian(self.space.names).reshape(*x.shape, *shape))
            self._last = x, residual, derive
        return self._last[1:]

    def weighted(
        self, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, Callable[[], FloatArray]]:
        """The same as real numbers in standard deviations, with derivatives by `x`."""
        residual, derive = self.evaluate(x)
        flat = np.repeat(weights.ravel(), 2)

        def jacobian() -> FloatArray:
            out = derive().view(float).reshape(*x.shape, len(flat)) * flat
            out *= self.space.slopes(x)[..., None]
            return out

        return residual.view(float).reshape(len(residual), -1) * flat, jacobian

    def cost(self, x: FloatArray, scatter: Scatter, vna_share: float | None = None) -> FloatArray:
        """Each point's chi-square, the prior's included."""
        residual, _ = self.weighted(x, self.target.weights(scatter, vna_share))
        return np.nan_to_num((residual**2).sum(1) + self.space.penalty(x), nan=np.inf)

    def descend(self, x: FloatArray, scatter: Scatter, **settings: Any) -> FloatArray:
        """The best minimum from the starts `x`, at fixed weights, shaped (1, unknown)."""
        weights = self.target.weights(scatter)
        x, cost = minimise(lambda x: self.weighted(x, weights), self.space, x, **settings)
        return x[[cost.argmin()]]

    def settle(self, x: FloatArray, scatter: Scatter, damping: float = 1e-9) -> Solution:
        """Fit, and weigh again by what is left over, until the weights stand still."""
        for _ in range(12):
            x = self.descend(x, scatter, damping=damping)
            before, scatter = scatter, self.target.scatter(self.evaluate(x)[0][0])
            old, new = self.target.weights(before), self.target.weights(scatter)
            if (abs(new - old) <= 0.1 * old).all():
                break
            damping = 1e-12
        return Solution(self, x, self.evaluate(x)[0][0], scatter)


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    x: FloatArray  # (1, unknown)
    residual: ComplexArray
    scatter: Scatter

    @property
    def elements(self) -> dict[str, float]:
        return self.problem.space.elements(self.x)

    @property
    def misfit(self) -> float:
        """The smooth part of the residual, as a multiple of the VNA's stated error."""
        return self.problem.target.beyond_vna(self.scatter.smooth)

    @property
    def explained(self) -> bool:
        return self.misfit < EXPLAINED
