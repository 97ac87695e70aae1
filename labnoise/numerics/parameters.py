"""The unknowns of a fit, with their Gaussian priors and their bounds.

A fit works in coordinates x = value / sigma, sigma being the prior's standard deviation. Unknowns
of very different sizes then all have steps of about 1.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from labnoise.numerics import FloatArray


class Prior(NamedTuple):
    """What is believed of one unknown before any fit; with `reciprocal`, of 1 / unknown."""

    mean: float
    sigma: float
    lower: float = 0.0
    upper: float = np.inf
    reciprocal: bool = False


@dataclass(frozen=True, eq=False)
class SumPrior:
    """A joint Gaussian on sums of unknowns, such as an earlier measurement gives.

    `parts[k]` names the unknowns that add up to `mean[k]`. One that a fit lacks counts as zero.
    """

    parts: tuple[tuple[str, ...], ...]
    mean: FloatArray
    covariance: FloatArray

    @property
    def sigma(self) -> FloatArray:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def precision(self) -> FloatArray:
        scale = np.outer(self.sigma, self.sigma)
        return np.linalg.inv(self.covariance / scale) / scale


@cache
def summing_matrix(parts: tuple[tuple[str, ...], ...], names: tuple[str, ...]) -> FloatArray:
    """The matrix (sum, name) that adds the values of `names` into each sum of `parts`.

    >>> summing_matrix((("a", "b"), ("c",)), ("a", "b", "c")).tolist()
    [[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
    """
    rows = [[name in members for name in names] for members in parts]
    return np.array(rows, float).reshape(len(parts), len(names))


class ParameterSet:
    """Named unknowns, beside some values that are held.

    In the fit's coordinates the prior is N(`centre`, inverse of `precision`), cut off at `lower`
    and `upper`. Arrays of coordinates are shaped (point, unknown).

    >>> parameters = ParameterSet(["a", "b"], {"a": Prior(10.0, 2.0)}, held={"b": 1.0})
    >>> x = parameters.coordinates({"a": 14.0})
    >>> parameters.by_name(x), parameters.chi_square(x).item()
    ({'a': 14.0, 'b': 1.0}, 4.0)
    """

    def __init__(
        self,
        names: Sequence[str],
        priors: Mapping[str, Prior],
        held: Mapping[str, float],
        sums: SumPrior | None = None,
    ) -> None:
        self.names = tuple(name for name in names if name not in held)
        self.held = held
        table = np.array([priors[name] for name in self.names], float)
        mean, sigma, lower, upper, reciprocal = table.reshape(-1, len(Prior._fields)).T
        self.scale = sigma
        self.centre = mean / sigma
        self.lower = lower / sigma
        self.upper = upper / sigma
        self.precision = np.eye(len(self.names))
        self._reciprocal = reciprocal > 0
        if sums is not None:
            self._multiply_by(sums)

    def _multiply_by(self, sums: SumPrior) -> None:
        """The product of two Gaussians: precisions add, and so do precision times mean."""
        design = summing_matrix(sums.parts, self.names) * self.scale
        held_values = np.array(list(self.held.values()))
        held_part = summing_matrix(sums.parts, tuple(self.held)) @ held_values
        weighted = design.T @ sums.precision
        self.precision = self.precision + weighted @ design
        information = self.centre + weighted @ (sums.mean - held_part)
        self.centre = np.linalg.solve(self.precision, information)

    def half_gradient(self, x: FloatArray) -> FloatArray:
        """Half the gradient of `chi_square`."""
        return (x - self.centre) @ self.precision

    def chi_square(self, x: FloatArray) -> FloatArray:
        """The prior's part of a fit's chi-square."""
        return (self.half_gradient(x) * (x - self.centre)).sum(-1)

    def clip(self, x: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def values(self, x: FloatArray) -> FloatArray:
        """The unknowns' own values, in the order of `names`."""
        return self._invert_reciprocals(x * self.scale)

    def slopes(self, x: FloatArray) -> FloatArray:
        """d(value) / dx."""
        return np.where(self._reciprocal, -(self.values(x) ** 2), 1.0) * self.scale

    def by_name(self, x: FloatArray) -> dict[str, Any]:
        """Free and held values: numbers for one point, columns (point, 1) for several."""
        values = self.values(x)
        is_single = x.size == len(self.names)
        columns = values.ravel().tolist() if is_single else values.T[:, :, None]
        return {**dict(zip(self.names, columns, strict=True)), **self.held}

    def coordinates(self, values: Mapping[str, Any], count: int = 1) -> FloatArray:
        """The inverse of `by_name` for `count` points, within bounds. The prior fills any gap."""
        table = np.full((len(self.names), count, 1), np.nan)
        for k, name in enumerate(self.names):
            if name in values:
                table[k] = values[name]
        x = self._invert_reciprocals(table[..., 0].T) / self.scale
        return self.clip(np.where(np.isfinite(x), x, self.centre))

    def _invert_reciprocals(self, values: FloatArray) -> FloatArray:
        return np.divide(1, values, out=values, where=self._reciprocal)
