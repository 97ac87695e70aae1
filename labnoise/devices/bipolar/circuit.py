"""The hybrid-pi circuit of a bipolar transistor or HBT. Its core has the admittances

    y_be = 1 / Rbe + jw Cbe         base to emitter
    y_bc = jw Cbc                   base to collector
    y_ce = 1 / Rce + jw Cce         collector to emitter
    y_m  = gm exp(-jw tau)          collector current per volt of Vbe

    Y = [[y_be + y_bc, -y_bc], [y_m - y_bc, y_ce + y_bc]]

The current gain is beta = gm Rbe, and gm is near q Ic / kT. The base resistance Rbi leads to the
core, and Cbcx bridges both.

The source pair is a voltage e_n in series with the core's base and a current i_n across it. They
stand for the shot noise, and for the thermal noise of Rbi.
"""

from __future__ import annotations

import numpy as np

from labnoise.devices.bipolar.elements import LAYOUT
from labnoise.devices.circuit import TransistorCircuit
from labnoise.devices.shells import BRIDGE, INPUT, OUTPUT, Elements, RankOne, pi_network
from labnoise.twoport import FloatArray, Mat2, forms


class BipolarCircuit(TransistorCircuit):
    """A bipolar transistor, solved at some frequencies.

    At low frequency Y21 / Y11 is beta:

    >>> core = {"Rbe": 500, "Cbe": 1e-12, "Cbc": 2e-14, "gm": 0.4, "tau": 0, "Rce": 1e4, "Cce": 0}
    >>> y = BipolarCircuit(core | {"Rbi": 10.0}, np.array([1e3])).y
    >>> (y.m21 / y.m11).real.round(3).tolist()
    [200.0]
    """

    layout = LAYOUT

    def _solve_core(self) -> Mat2:
        e = self.elements
        jw = self.jw
        self._delay = np.exp(jw * -e["tau"])
        y = pi_network(1 / e["Rbe"] + jw * e["Cbe"], jw * e["Cbc"], 1 / e["Rce"] + jw * e["Cce"])
        self._y_core = Mat2(y.m11, y.m12, y.m21 + e["gm"] * self._delay, y.m22)
        return self._y_core

    def _core_derivatives(self) -> dict[str, RankOne]:
        e = self.elements
        jw = self.jw
        return {
            "Rbe": (INPUT, INPUT, -1 / e["Rbe"] ** 2),
            "Cbe": (INPUT, INPUT, jw),
            "Cbc": (BRIDGE, BRIDGE, jw),
            "gm": (OUTPUT, INPUT, self._delay),
            "tau": (OUTPUT, INPUT, -jw * e["gm"] * self._delay),
            "Rce": (OUTPUT, OUTPUT, -1 / e["Rce"] ** 2),
            "Cce": (OUTPUT, OUTPUT, jw),
        }

    @property
    def sources_to_currents(self) -> Mat2:
        """i_b = Y11 e_n + i_n and i_c = Y21 e_n."""
        return Mat2(self._y_core.m11, 1.0, self._y_core.m21, 0.0)


def intrinsic_curves(s: Mat2, freq_hz: FloatArray, around: Elements) -> dict[str, FloatArray]:
    """The core's elements (..., frequency): the equations above, solved inside `around`."""
    omega = 2 * np.pi * freq_hz
    with np.errstate(all="ignore"):
        y = LAYOUT.strip(forms.s_to_y(s), around, 1j * omega)
        y_be = y.m11 + y.m12
        y_ce = y.m22 + y.m12
        y_m = y.m21 - y.m12
        return {
            "Cbe": y_be.imag / omega,
            "Cbc": -y.m12.imag / omega,
            "Cce": y_ce.imag / omega,
            "gm": abs(y_m),
            "tau": -np.angle(y_m) / omega,
            "Rbe": 1 / y_be.real,
            "Rce": 1 / y_ce.real,
        }
