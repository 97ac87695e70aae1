"""The FET's small-signal equivalent circuit. Its core has the admittances

    y_gs = jw Cgs / (1 + jw Cgs Ri)                 gate to source
    y_gd = jw Cgd / (1 + jw Cgd Rgd)                gate to drain
    y_ds = 1 / Rds + jw Cds                         drain to source
    y_m  = gm exp(-jw tau) / (1 + jw Cgs Ri)        drain current per volt of Vgs

    Y = [[y_gs + y_gd, -y_gd], [y_m - y_gd, y_ds + y_gd]]

after G. Dambrine, A. Cappy, F. Heliodore and E. Playez, "A new method for determining the FET
small-signal equivalent circuit", IEEE Trans. Microwave Theory Tech., vol. 36, no. 7,
pp. 1151-1159, 1988. Traps and impact ionisation add a slow drain current,

    (gm_lf Vgs + gds_lf Vds) / (1 + jw tau_lf).

The source pair is the hybrid one: a voltage e_gs in series with Ri, and a current i_ds across Rds.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.fet.elements import LAYOUT
from labnoise.devices.shells import BRIDGE, INPUT, OUTPUT, RankOne, pi_network
from labnoise.twoport import Mat2
from labnoise.twoport.noise import thermal


class Circuit(TransistorCircuit):
    """A FET, solved at some frequencies.

    At low frequency S21 is -2 gm times Rds in parallel with 50 ohm:

    >>> core = {"Cgs": 2e-13, "Cgd": 2e-14, "Cds": 0, "Ri": 2, "gm": 0.05, "tau": 0, "Rds": 200}
    >>> Circuit(core, np.array([1e3])).s.m21.real.round(3).tolist()
    [-4.0]
    """

    layout = LAYOUT

    def _solve_core(self) -> Mat2:
        e = self.elements
        jw = self.jw
        self._lag = 1 / (1 + jw * (e["Cgs"] * e["Ri"]))
        self._lag_gd = 1 / (1 + jw * (e["Cgd"] * e["Rgd"])) if "Rgd" in e else 1.0
        self._y_m_per_gm = np.exp(jw * -e["tau"]) * self._lag
        self.y_gs = jw * e["Cgs"] * self._lag
        self.y_m = e["gm"] * self._y_m_per_gm
        self._y_gd = jw * (e["Cgd"] * self._lag_gd)
        y = pi_network(self.y_gs, self._y_gd, 1 / e["Rds"] + jw * e["Cds"])
        y = Mat2(y.m11, y.m12, y.m21 + self.y_m, y.m22)
        if "tau_lf" in e:
            self._slow = 1 / (1 + jw * e["tau_lf"])
            y = y + Mat2(0.0, 0.0, e["gm_lf"] * self._slow, e["gds_lf"] * self._slow)
        return y

    def _core_derivatives(self) -> dict[str, RankOne]:
        e = self.elements
        jw = self.jw
        terms: dict[str, RankOne] = {
            "Cgs": ((self._lag, -e["Ri"] * self.y_m), INPUT, jw * self._lag),
            "Ri": ((self.y_gs, self.y_m), INPUT, -self.y_gs),
            "gm": (OUTPUT, INPUT, self._y_m_per_gm),
            "tau": (OUTPUT, INPUT, -jw * self.y_m),
            "Rds": (OUTPUT, OUTPUT, -1 / e["Rds"] ** 2),
            "Cds": (OUTPUT, OUTPUT, jw),
            "Cgd": (BRIDGE, BRIDGE, jw * self._lag_gd**2),
        }
        if "Rgd" in e:
            terms["Rgd"] = (BRIDGE, BRIDGE, -(self._y_gd**2))
        if "tau_lf" in e:
            terms["gm_lf"] = (OUTPUT, INPUT, self._slow)
            terms["gds_lf"] = (OUTPUT, OUTPUT, self._slow)
            terms["tau_lf"] = (OUTPUT, (e["gm_lf"], e["gds_lf"]), -jw * self._slow**2)
        return terms

    @property
    def sources_to_currents(self) -> Mat2:
        """i_g = y_gs e_gs and i_d = y_m e_gs + i_ds."""
        return Mat2(self.y_gs, 0.0, self.y_m, 1.0)

    def _core_thermal_noise(self, temperature_k: Any) -> Mat2:
        """That of Rgd. The source pair stands for Ri, Rds and the slow current."""
        return thermal(pi_network(0.0, self._y_gd, 0.0), temperature_k)
