"""The figures by which parts are compared."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labnoise.results import PointResult
from labnoise.twoport import FloatArray
from labnoise.twoport.noise import value_at


class Figure(NamedTuple):
    """A value and its standard uncertainty. NaN is unknown."""

    value: float = math.nan
    u: float = math.nan


@dataclass(frozen=True)
class Quantity:
    """`key` names it in limits, JSON and CSV. It is shown with `places` decimals.

    Parts that differ by less than `alike` count as the same, however small their uncertainties.
    """

    key: str
    label: str
    unit: str
    places: int
    alike: float

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


# `alike` is judgement. For the bias it is about what a search for a current leaves.
QUANTITIES = {
    quantity.key: quantity
    for quantity in (
        Quantity("nfmin_db", "NFmin", "dB", 2, alike=0.005),
        Quantity("tmin_k", "Tmin", "K", 1, alike=0.3),
        Quantity("associated_gain_db", "Gain", "dB", 1, alike=0.02),
        Quantity("rn_ohm", "Rn", "ohm", 1, alike=0.05),
        Quantity("gamma_opt_mag", "|Gamma-opt|", "", 2, alike=0.003),
        Quantity("ids_ma", "Ids", "mA", 2, alike=0.2),
        Quantity("vgs_v", "Vgs", "V", 3, alike=0.005),
    )
}


def figures_of(point: PointResult, freq_hz: float) -> dict[str, Figure]:
    """Each of QUANTITIES, interpolated linearly. The supplies' readings are taken as exact."""
    assert point.noise is not None
    table = point.to_table()
    table["gamma_opt_mag"] = abs(point.noise.gamma_opt)
    table["gamma_opt_mag_u"] = _magnitude_u(point.noise.gamma_opt, table)
    figures = {
        key: Figure(*(value_at(table["freq_hz"], table[key + end], freq_hz) for end in ("", "_u")))
        for key in QUANTITIES
        if key in table
    }
    bias = point.bias
    figures["ids_ma"] = Figure() if bias.ids_a is None else Figure(1e3 * bias.ids_a, 0.0)
    figures["vgs_v"] = Figure() if bias.vgs_v is None else Figure(bias.vgs_v, 0.0)
    return figures


def _magnitude_u(gamma: np.ndarray, table: dict[str, FloatArray]) -> FloatArray:
    """The error along the radius: u^2 = a^2 + b^2 + 2 r a b, a = u(Re) cos, b = u(Im) sin."""
    from_real = table["gamma_opt_re_u"] * np.cos(np.angle(gamma))
    from_imaginary = table["gamma_opt_im_u"] * np.sin(np.angle(gamma))
    shared = 2 * table["gamma_opt_correlation"] * from_real * from_imaginary
    return np.sqrt(np.maximum(from_real**2 + from_imaginary**2 + shared, 0.0))
