"""Weak priors and bounds for a FET's elements, scaled to the device at hand.

They settle only what the S-parameters leave open, such as Rg against Ri in a low band. Each is
Prior(mean, sigma, lower, upper) in the device's own scales. The factors are judgement, wide enough
for MESFETs and for GaAs, InP and GaN HEMTs; benchmarks/circuit.py checks that their intervals hold.
"""

from __future__ import annotations

import numpy as np

from labnoise.devices.fet.elements import DISPERSION_HZ, PARASITICS
from labnoise.numerics.parameters import Prior
from labnoise.twoport import FloatArray, Mat2, forms

SLOWEST_TRANSIT_S = 8e-12  # C / gm of a slow FET; stops a nearly pinched one from looking tiny
LEADS_MATTER_RAD = np.pi / 4  # the angle of S11 beyond which Y no longer shows the bare device
CAPACITANCE_RANGE_F = (5e-15, 1e-8)  # of any FET; keeps the scales finite on other data
CONDUCTANCE_RANGE_S = (1e-4, 1e2)


def low_end(s: Mat2) -> slice:
    """The frequencies low enough for the leads to matter little; two at least."""
    turned = np.flatnonzero(abs(np.angle(s.m11)) > LEADS_MATTER_RAD)
    return slice(max(turned[0], 2) if len(turned) else None)


def _within(value: float, limits: tuple[float, float]) -> float:
    """Clipped to the limits; NaN gives the lower."""
    return min(float(value), limits[1]) if value > limits[0] else limits[0]


def parasitic_priors(capacitance_f: float, ohm: float) -> dict[str, Prior]:
    """For a FET of this input capacitance, whose access resistances are a fraction of `ohm`."""
    return PARASITICS.priors(capacitance_f) | {
        "Rg": Prior(0.12 * ohm, 0.15 * ohm + 1.0),
        "Rd": Prior(0.2 * ohm, 0.2 * ohm + 1.0),
        "Rs": Prior(0.15 * ohm, 0.15 * ohm + 0.3),
    }


def priors(s: Mat2, freq_hz: FloatArray) -> dict[str, Prior]:
    """For every element of a biased FET.

    The scales come from the low end of the band, where Y11 = jw C, Y21 - Y12 = gm and
    Y22 + Y12 = gds.
    """
    low = low_end(s)
    y = forms.s_to_y(s)
    omega = 2 * np.pi * freq_hz[low]
    c = _within(abs(y.m11[low] @ omega) / (omega @ omega), CAPACITANCE_RANGE_F)
    gm = _within(abs((y.m21 - y.m12)[low].mean()), CONDUCTANCE_RANGE_S)
    gds = _within(abs((y.m22 + y.m12)[low].mean()), CONDUCTANCE_RANGE_S)
    ohm = min(1 / gm, SLOWEST_TRANSIT_S / c)
    transit_s = min(c / gm, 2 * SLOWEST_TRANSIT_S)

    # A slow current shows if its corner lies between a third of the lowest frequency and a
    # quarter of the highest.
    fastest_s = 1 / (2 * np.pi * min(freq_hz[-1] / 4, DISPERSION_HZ))
    slowest_s = max(3 / (2 * np.pi * freq_hz[0]), 2 * fastest_s)
    return parasitic_priors(c, ohm) | {
        "Cgd": Prior(0.15 * c, 0.5 * c),
        "Cgs": Prior(0.7 * c, c, lower=0.02 * c),
        "Ri": Prior(0.15 * ohm, 0.25 * ohm + 1.0),
        "gm": Prior(1.2 * gm, 2 * gm, lower=1e-9),
        "tau": Prior(0.2 * transit_s, 0.4 * transit_s + 0.3e-12),
        "Rds": Prior(gds, 3 * gds, lower=1e-6, upper=1e3, reciprocal=True),
        "Cds": Prior(0.2 * c, 0.5 * c + 20e-15),
        "Rgd": Prior(0.0, 2 * ohm + 20.0),
        "Ggs": Prior(0.0, 1e-3 + 0.02 * gm),
        "Ggd": Prior(0.0, 3e-4 + 0.005 * gm),
        "gm_lf": Prior(0.0, 0.3 * gm, lower=-np.inf),
        "gds_lf": Prior(0.0, gds + 0.1 * gm, lower=-np.inf),
        "tau_lf": Prior(np.sqrt(fastest_s * slowest_s), slowest_s / 2, fastest_s, slowest_s),
    }
