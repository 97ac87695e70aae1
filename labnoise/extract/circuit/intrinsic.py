"""The intrinsic elements by direct formulas, from the Y matrix inside the parasitics."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.devices.fet.shells import Elements, strip_shells
from labnoise.twoport import FloatArray, Mat2, forms


def against_frequency(s: Mat2, freq_hz: FloatArray, around: Elements) -> dict[str, FloatArray]:
    """The seven elements at each frequency, inside the parasitics and additions of `around`.

    They are flat where the circuit is right.
    """
    omega = 2 * np.pi * freq_hz
    with np.errstate(all="ignore"):
        y = strip_shells(forms.s_to_y(s), around, 1j * omega)
        if "tau_lf" in around:
            slow = 1 / (1 + 1j * omega * around["tau_lf"])
            y = y - Mat2(0.0, 0.0, around["gm_lf"] * slow, around["gds_lf"] * slow)
        z_gs, y_ds = 1 / (y.m11 + y.m12), y.m22 + y.m12
        y_m = (y.m21 - y.m12) * (1 - 1j * z_gs.real / z_gs.imag)
        return {
            "Cgd": -y.m12.imag / omega,
            "Cgs": -1 / (omega * z_gs.imag),
            "Ri": z_gs.real,
            "gm": abs(y_m),
            "tau": -np.angle(y_m) / omega,
            "Rds": 1 / y_ds.real,
            "Cds": y_ds.imag / omega,
        }


def direct(s: Mat2, freq_hz: FloatArray, around: Elements) -> dict[str, Any]:
    """Medians of `against_frequency`; for Ri and tau, which need it, over the upper half band."""
    curves = against_frequency(s, freq_hz, around)
    values = {}
    for name, curve in curves.items():
        part = curve[..., len(freq_hz) // 2 :] if name in ("Ri", "tau") else curve
        values[name] = np.sort(part)[..., part.shape[-1] // 2, None]
    return values
