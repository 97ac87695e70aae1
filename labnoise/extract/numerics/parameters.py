"""The unknowns of a fit: their priors and bounds, in coordinates of one prior deviation."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from labnoise.devices.fet.elements import ELEMENTS, unknown_name
from labnoise.errors import InputError
from labnoise.twoport import FloatArray

# A cold FET measures the sum of the pads or leads on one terminal better than its parts.
_PARTS = {
    "Cpg": ("Cpg", "Cpgi", "Cg_pkg"),
    "Cpd": ("Cpd", "Cpdi", "Cd_pkg"),
    "Lg": ("Lg", "Lg_pkg"),
    "Ld": ("Ld", "Ld_pkg"),
    "Ls": ("Ls", "Ls_pkg"),
}


class Guess(NamedTuple):
    """What is believed of one unknown before any fit; with `reciprocal`, of its reciprocal."""

    mean: float
    sigma: float
    lower: float = 0.0
    upper: float = np.inf
    reciprocal: bool = False


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian on some extrinsic elements, each with its inner-pad and package parts. SI."""

    names: tuple[str, ...]
    mean: FloatArray
    covariance: FloatArray

    @property
    def sigma(self) -> FloatArray:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def precision(self) -> FloatArray:
        scale = np.outer(self.sigma, self.sigma)
        return np.linalg.inv(self.covariance / scale) / scale


def held_elements(known: Mapping[str, float]) -> dict[str, float]:
    """The elements that the user gave, checked."""
    for name, value in known.items():
        if name not in ELEMENTS:
            raise unknown_name(name, ELEMENTS)
        negative = value < 0 and (name[0] in "RG" or name == "gm")
        if not np.isfinite(value) or negative or (value == 0 and name in ("Rds", "gm", "Cgs")):
            raise InputError(f"The known element {name} cannot be {value:g}.")
    return {name: float(value) for name, value in known.items()}


@cache
def totals(names: tuple[str, ...], elements: tuple[str, ...]) -> FloatArray:
    """The matrix that sums `elements` into the pads, leads and resistances in `names`."""
    rows = [[part in _PARTS.get(name, (name,)) for part in elements] for name in names]
    return np.array(rows, float).reshape(len(names), len(elements))


def folded(elements: Mapping[str, float], kept: Collection[str]) -> dict[str, float]:
    """The elements, with each pad or lead that is not `kept` added to the plain circuit's."""
    return dict(elements) | {
        name: elements[name] + sum(elements.get(part, 0.0) for part in parts if part not in kept)
        for name, parts in _PARTS.items()
        if name in kept
    }


class Space:
    """Some unknowns beside some held values."""

    def __init__(
        self,
        names: Sequence[str],
        guesses: Mapping[str, Guess],
        held: Mapping[str, float],
        prior: Prior | None = None,
    ) -> None:
        self.names = tuple(name for name in names if name not in held)
        self.held = held
        table = np.array([guesses[name] for name in self.names], float).reshape(-1, 5).T
        self.scale = table[1]
        self.centre, self.lower, self.upper = table[[0, 2, 3]] / self.scale
        self._reciprocal = table[4] > 0
        self.precision = np.eye(len(self.names))
        if prior is not None:
            self._include(prior)

    def _include(self, prior: Prior) -> None:
        sums = totals(prior.names, self.names) * self.scale
        held = totals(prior.names, tuple(self.held)) @ np.array(list(self.held.values()))
        weighted = sums.T @ prior.precision
        self.precision = self.precision + weighted @ sums
        drawn = self.centre + weighted @ (prior.mean - held)
        self.centre = np.linalg.solve(self.precision, drawn)

    def pull(self, x: FloatArray) -> FloatArray:
        """Half the gradient of `penalty`."""
        return (x - self.centre) @ self.precision

    def penalty(self, x: FloatArray) -> FloatArray:
        """The prior's chi-square."""
        return (self.pull(x) * (x - self.centre)).sum(-1)

    def clip(self, x: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def values(self, x: FloatArray) -> FloatArray:
        """SI values, in the order of `names`."""
        return self._flipped(x * self.scale)

    def _flipped(self, values: FloatArray) -> FloatArray:
        return np.divide(1, values, out=values, where=self._reciprocal)

    def slopes(self, x: FloatArray) -> FloatArray:
        """d(value)/dx."""
        return np.where(self._reciprocal, -(self.values(x) ** 2), 1.0) * self.scale

    def elements(self, x: FloatArray) -> dict[str, Any]:
        """All values by name: numbers for one point, columns for several."""
        values = self.values(x)
        single = x.size == len(self.names)
        columns = values.ravel().tolist() if single else values.T[:, :, None]
        return {**dict(zip(self.names, columns, strict=True)), **self.held}

    def locate(self, elements: Mapping[str, Any], count: int = 1) -> FloatArray:
        """The coordinates (count, unknown) of numbers or columns; the prior fills any gaps."""
        values = np.full((len(self.names), count, 1), np.nan)
        for k, name in enumerate(self.names):
            if name in elements:
                values[k] = elements[name]
        x = self._flipped(values[..., 0].T) / self.scale
        return self.clip(np.where(np.isfinite(x), x, self.centre))
