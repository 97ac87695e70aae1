"""Optional groups of circuit elements, which a fit adds when the data call for them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from labnoise.numerics.parameters import Prior

Values: TypeAlias = Mapping[str, float]
Priors: TypeAlias = Mapping[str, Prior]
Starts: TypeAlias = Callable[[Values, Priors], list[dict[str, float]]]

PACKAGE = "package"  # every family has a group of this name


def _at_the_priors(elements: Values, priors: Priors) -> list[dict[str, float]]:
    return [{}]


def _always(elements: Values, priors: Priors) -> bool:
    return True


@dataclass(frozen=True)
class ElementGroup:
    """Elements that model one effect.

    Attributes
    ----------
    starts
        From a circuit fitted without the group, the changes from which to start fits with it.
    is_physical
        Whether fitted values still describe the effect, rather than only bend the curves.
    bias_dependent
        False for what surrounds the transistor proper, which the biases of a sweep share.
    inseparable
        Whether a user who names one element gets them all, as none has a meaning alone.
    seen_below_hz
        The group is tried only on data that start below this frequency.
    """

    name: str
    elements: tuple[str, ...]
    starts: Starts = _at_the_priors
    is_physical: Callable[[Values, Priors], bool] = _always
    bias_dependent: bool = False
    inseparable: bool = False
    seen_below_hz: float = math.inf
