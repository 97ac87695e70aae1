"""The FET's equivalent circuit: S-parameters, their derivatives, and noise transfer.

An intrinsic core is wrapped in passive shells. An element that is absent from the mapping is
not in the circuit. Values are SI, and may be arrays that broadcast against frequency to solve
many circuits at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import EXTRINSIC, INTRINSIC
from labnoise.devices.fet.shells import BRIDGE, DRAIN, GATE, Elements, RankOne, Shells, pi_network
from labnoise.twoport import ComplexArray, FloatArray, Mat2, NoisyTwoPort, forms
from labnoise.twoport.noise import currents_to_chain, thermal

__all__ = ["EXTRINSIC", "INTRINSIC", "Circuit", "Elements"]


class Circuit:
    """A circuit solved at some frequencies."""

    def __init__(self, elements: Elements, freq_hz: FloatArray) -> None:
        self.elements = e = elements
        self.freq_hz = freq_hz
        self._jw = jw = 2j * np.pi * freq_hz
        self._lag = 1 / (1 + jw * (e["Cgs"] * e["Ri"]))
        self._delay = np.exp(jw * -e["tau"]) * self._lag
        self.y_gs = jw * e["Cgs"] * self._lag
        self.y_m = e["gm"] * self._delay
        self._lag_gd = 1 / (1 + jw * (e["Cgd"] * e["Rgd"])) if "Rgd" in e else 1.0
        self._y_gd = jw * (e["Cgd"] * self._lag_gd)
        y = pi_network(self.y_gs, self._y_gd, 1 / e["Rds"] + jw * e["Cds"])
        y = Mat2(y.m11, y.m12, y.m21 + self.y_m, y.m22)
        if "tau_lf" in e:
            self._slow = 1 / (1 + jw * e["tau_lf"])
            y = y + Mat2(0.0, 0.0, e["gm_lf"] * self._slow, e["gds_lf"] * self._slow)
        self._shells = Shells(y, e, jw)
        self.y = self._shells.y

    @property
    def s(self) -> Mat2:
        return self._shells.s

    def jacobian(self, names: Sequence[str]) -> ComplexArray:
        """dS/d(element), shaped (..., name, 2, 2, frequency)."""
        return self._shells.jacobian(names, self._core_derivatives())

    def _core_derivatives(self) -> dict[str, RankOne]:
        e, jw, lag = self.elements, self._jw, self._lag
        terms: dict[str, RankOne] = {
            "Cgs": ((lag, -e["Ri"] * self.y_m), GATE, jw * lag),
            "Ri": ((self.y_gs, self.y_m), GATE, -self.y_gs),
            "gm": (DRAIN, GATE, self._delay),
            "tau": (DRAIN, GATE, -jw * self.y_m),
            "Rds": (DRAIN, DRAIN, -1 / e["Rds"] ** 2),
            "Cds": (DRAIN, DRAIN, jw),
            "Cgd": (BRIDGE, BRIDGE, jw * self._lag_gd**2),
        }
        if "Rgd" in e:
            terms["Rgd"] = (BRIDGE, BRIDGE, -(self._y_gd**2))
        if "tau_lf" in e:
            terms["gm_lf"] = (DRAIN, GATE, self._slow)
            terms["gds_lf"] = (DRAIN, DRAIN, self._slow)
            terms["tau_lf"] = (DRAIN, (e["gm_lf"], e["gds_lf"]), -jw * self._slow**2)
        return terms

    @property
    def hybrid_to_currents(self) -> Mat2:
        """Maps the hybrid sources (e_gs, i_ds) to the core's currents (i_g, i_d)."""
        return Mat2(self.y_gs, 0.0, self.y_m, 1.0)

    def noise_transfer(self, temperature_k: Any) -> tuple[Mat2, Mat2]:
        """(P, C_e) such that the chain correlation is C_e + P C P^H.

        C is the correlation of the core's currents (i_g, i_d), which stand for all the noise
        of Ri, Rds and the dispersion. C_e is the thermal noise of every other loss, at
        `temperature_k`.
        """
        bridge = thermal(pi_network(0.0, self._y_gd, 0.0), temperature_k)
        transfer, c = self._shells.carry_noise(bridge, temperature_k)
        to_chain = currents_to_chain(forms.y_to_a(self.y))
        return to_chain @ transfer, to_chain.carry(c)

    def noisy(self, c_hybrid: Mat2, temperature_k: Any) -> NoisyTwoPort:
        """The whole transistor, given the correlation of (e_gs, i_ds)."""
        transfer, extrinsic = self.noise_transfer(temperature_k)
        c = extrinsic + (transfer @ self.hybrid_to_currents).carry(c_hybrid)
        return NoisyTwoPort(forms.y_to_a(self.y), c)
