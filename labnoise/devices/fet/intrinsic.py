"""A FET's intrinsic elements by direct formulas, from the Y matrix inside the parasitics.

With z_gs = 1 / (Y11 + Y12) and y_ds = Y22 + Y12, the equations of `circuit` solve exactly:

    Cgd = -Im Y12 / w      Cgs = -1 / (w Im z_gs)      Ri = Re z_gs
    Rds = 1 / Re y_ds      Cds = Im y_ds / w           gm exp(-jw tau) = (Y21 - Y12)(1 + jw Cgs Ri)

M. Berroth and R. Bosch, "Broad-band determination of the FET small-signal equivalent circuit",
IEEE Trans. Microwave Theory Tech., vol. 38, no. 7, pp. 891-895, 1990.
"""

from __future__ import annotations

import numpy as np

from labnoise.devices.fet.elements import LAYOUT
from labnoise.devices.shells import Elements
from labnoise.twoport import FloatArray, Mat2, forms


def intrinsic_curves(s: Mat2, freq_hz: FloatArray, around: Elements) -> dict[str, FloatArray]:
    """The seven elements (..., frequency), inside the parasitics and additions of `around`.

    >>> from labnoise.devices.fet.circuit import Circuit
    >>> core = {"Cgs": 2e-13, "Cgd": 2e-14, "Cds": 0, "Ri": 2, "gm": 0.05, "tau": 0, "Rds": 200}
    >>> freq_hz = np.array([2e9, 20e9])
    >>> s = Circuit(core | {"Rs": 3.0}, freq_hz).s
    >>> intrinsic_curves(s, freq_hz, {"Rs": 3.0})["gm"].round(6).tolist()
    [0.05, 0.05]
    """
    omega = 2 * np.pi * freq_hz
    with np.errstate(all="ignore"):
        y = LAYOUT.strip(forms.s_to_y(s), around, 1j * omega)
        if "tau_lf" in around:
            slow = 1 / (1 + 1j * omega * around["tau_lf"])
            y = y - Mat2(0.0, 0.0, around["gm_lf"] * slow, around["gds_lf"] * slow)
        z_gs = 1 / (y.m11 + y.m12)
        y_ds = y.m22 + y.m12
        delayed_gm = (y.m21 - y.m12) * (1 - 1j * z_gs.real / z_gs.imag)
        return {
            "Cgs": -1 / (omega * z_gs.imag),
            "Cgd": -y.m12.imag / omega,
            "Cds": y_ds.imag / omega,
            "gm": abs(delayed_gm),
            "tau": -np.angle(delayed_gm) / omega,
            "Ri": z_gs.real,
            "Rds": 1 / y_ds.real,
        }
