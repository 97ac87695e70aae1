"""The intrinsic noise sources behind known noise parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labnoise.devices.circuit import TransistorCircuit
from labnoise.results import Uncertainty
from labnoise.twoport import Mat2, NoiseParams

FREQUENCY = "Frequency (GHz)"
_ROUNDING = 1e-6  # lets a correlation of exactly 1 pass


@dataclass(frozen=True, eq=False)
class KnownNoise:
    """Noise parameters at the mounting planes. With no budget, they are a data sheet's."""

    noise: NoiseParams
    budget: Mapping[str, Uncertainty] = field(default_factory=dict)


def intrinsic_correlation(circuit: TransistorCircuit, chain: Mat2, temperature_k: Any) -> Mat2:
    """The correlation of the source pair that gives the whole device this chain correlation.

    The chain matrix is C_A = C_e + P C P^H, where C_e is the parasitics' thermal noise and P refers
    the two sources to the input. So, exactly:

        C = P^-1 (C_A - C_e) P^-H

    Poor data can leave a C that is not positive semi-definite: see `is_physical`. R. A. Pucel, W.
    Struble, R. Hallgren and U. L. Rohde, "A general noise de-embedding procedure for packaged
    two-port linear active devices", IEEE Trans. Microwave Theory Tech., vol. 40, pp. 2013-2024,
    1992, treat the general case.
    """
    transfer, extrinsic = circuit.source_transfer(temperature_k)
    return transfer.inv().congruence(chain - extrinsic)


def is_physical(c: Mat2) -> Any:
    """True where both sources have a positive power and their correlation is at most 1.

    >>> bool(is_physical(Mat2.hermitian(4.0, 1.0, 2.1)))  # a correlation of 1.05
    False
    """
    first = np.real(c.m11)
    second = np.real(c.m22)
    return (first >= 0) & (second >= 0) & (abs(c.m12) ** 2 <= first * second * (1 + _ROUNDING))


def for_json(values: Any) -> Any:
    """A number or a list for JSON, with None in place of NaN."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
