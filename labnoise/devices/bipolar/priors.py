"""How to recognise a bipolar transistor, and weak priors scaled to the one at hand.

Well below the transit frequency wT, and whatever the base resistance and the leads,

    Y11 / Y21 = 1 / beta + jw / wT      Y22 / Y21 = 1 / (gm Rce) + O(w)      1 / Y21 = 1 / gm + Re

The real parts have no term in w, so each is taken back to DC along a line in w^2.
The factors in the priors are judgement, wide enough for silicon, SiGe and III-V transistors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise.devices.bipolar.elements import PARASITICS
from labnoise.measurement import Bias
from labnoise.numerics.parameters import Prior
from labnoise.twoport import BOLTZMANN, CHARGE, FloatArray, Mat2, forms

LOW_OVER_FT = 0.07  # the highest frequency that counts as low; a package's leads resonate above
FEWEST_LOW = 3  # frequencies
BETA_RANGE = (5.0, 1000.0)  # a VNA's errors can give a FET an apparent beta of 1500
# gm Rce is the Early voltage over kT/q: 100 to 10,000 in vendors' files. FETs have 5 to 60.
LEAST_VOLTAGE_GAIN = 70.0

IDEALITY = 1.1  # of the collector current, with some self-heating and high injection
IDEALITY_SIGMA = 0.15
COLDEST_JUNCTION_K = 80.0  # below this, gm of a SiGe HBT hardly rises any more
BASE_TIME_S = 0.5e-12  # base resistance times base-collector capacitance, typically
BASE_RANGE_OHM = (4.0, 200.0)
GM_WITHOUT_CURRENT = (1.3, 0.4)  # mean and sigma of gm (1 / gm + Re): Re is about a quarter

# What any transistor lies within. They keep the scales finite on other data.
EMITTER_RANGE_OHM = (0.01, 1e4)
TRANSIT_RANGE_S = (1e-13, 1e-8)
FEEDBACK_RANGE_F = (1e-15, 1e-9)


@dataclass(frozen=True)
class LowFrequency:
    """The ratios of the module's equations, at DC."""

    inverse_beta: float
    inverse_voltage_gain: float
    emitter_ohm: float  # 1 / gm + Re
    transit_s: float  # 1 / wT
    feedback_f: float  # |Y12| / w

    @classmethod
    def of(cls, s: Mat2, freq_hz: FloatArray) -> LowFrequency:
        y = forms.s_to_y(s)
        y_m = y.m21 - y.m12
        inverse_h21 = np.nan_to_num((y.m11 + y.m12) / y_m)
        too_high = np.flatnonzero(abs(inverse_h21 - inverse_h21[0].real) > LOW_OVER_FT)
        low = slice(max(too_high[0], FEWEST_LOW) if len(too_high) else None)
        omega = 2 * np.pi * freq_hz[low]
        ratios = np.column_stack([inverse_h21, (y.m22 + y.m12) / y_m, 1 / y_m])[low]
        powers = np.vander((omega / omega[-1]) ** 2, min(len(omega), 2), increasing=True)
        at_dc = np.linalg.lstsq(powers, np.nan_to_num(ratios.real))[0][0]
        inverse_beta, inverse_voltage_gain, emitter_ohm = at_dc.tolist()
        transit_s = inverse_h21.imag[low] @ omega / (omega @ omega)
        feedback_f = np.nan_to_num(abs(y.m12[low])) @ omega / (omega @ omega)
        return cls(inverse_beta, inverse_voltage_gain, emitter_ohm, transit_s, feedback_f)


def is_bipolar(s: Mat2, freq_hz: FloatArray) -> bool:
    """Whether the input conducts at DC, and the output hardly does. A FET is the opposite."""
    low = LowFrequency.of(s, freq_hz)
    has_beta = 1 / BETA_RANGE[1] < low.inverse_beta < 1 / BETA_RANGE[0]
    return has_beta and abs(low.inverse_voltage_gain) < 1 / LEAST_VOLTAGE_GAIN


def typical_base_ohm(feedback_f: float) -> float:
    """A larger transistor has more base-collector capacitance, and less base resistance."""
    return float(np.clip(BASE_TIME_S / max(feedback_f, FEEDBACK_RANGE_F[0]), *BASE_RANGE_OHM))


def _gm_prior(emitter_ohm: float, bias: Bias, temperature_k: float) -> Prior:
    """gm = q Ic / nkT, unless Ic is unknown or too small for the gain that was measured.

    The S-parameters give 1 / gm + Re well, but hardly its two parts. Their noise differs twofold.
    """
    if bias.ids_a:
        junction_k = max(temperature_k, COLDEST_JUNCTION_K)
        gm = abs(bias.ids_a) * CHARGE / (IDEALITY * BOLTZMANN * junction_k)
        sigma = gm * IDEALITY_SIGMA * (2 if temperature_k < 2 * COLDEST_JUNCTION_K else 1)
        if gm + 2 * sigma > 1 / emitter_ohm:
            return Prior(gm, sigma, lower=1e-9)
    mean, sigma = GM_WITHOUT_CURRENT
    return Prior(mean / emitter_ohm, sigma / emitter_ohm, lower=1e-9)


def priors(s: Mat2, freq_hz: FloatArray, bias: Bias, temperature_k: float) -> dict[str, Prior]:
    """For every element. The scales are clipped to what a transistor can have."""
    low = LowFrequency.of(s, freq_hz)
    emitter_ohm = float(np.clip(abs(low.emitter_ohm), *EMITTER_RANGE_OHM))
    transit_s = float(np.clip(low.transit_s, *TRANSIT_RANGE_S))
    feedback_f = float(np.clip(low.feedback_f, *FEEDBACK_RANGE_F))
    beta = 1 / float(np.clip(low.inverse_beta, 1 / BETA_RANGE[1], 1 / BETA_RANGE[0]))
    ohm = typical_base_ohm(feedback_f)
    gm = _gm_prior(emitter_ohm, bias, temperature_k)
    gce = max(low.inverse_voltage_gain, 1e-3) / emitter_ohm
    gbe = gm.mean / beta
    cbe = gm.mean * transit_s
    return PARASITICS.priors(4 * feedback_f) | {
        "Rb": Prior(0.4 * ohm, 0.6 * ohm),
        "Rc": Prior(0.6 * ohm, ohm),
        "Re": Prior(0.2 * emitter_ohm, 0.2 * emitter_ohm + 0.5),
        "Rbi": Prior(0.8 * ohm, 1.2 * ohm),
        "Cbcx": Prior(0.5 * feedback_f, 0.5 * feedback_f),
        "Cbc": Prior(0.3 * feedback_f, 0.5 * feedback_f),
        "Cbe": Prior(0.8 * cbe, cbe, lower=0.01 * cbe),
        "Rbe": Prior(gbe, 2 * gbe, lower=gm.mean / 1e5, upper=1e3, reciprocal=True),
        "gm": gm,
        "tau": Prior(0.2 * transit_s, 0.3 * transit_s + 0.2e-12),
        "Rce": Prior(gce, 3 * gce, lower=1e-7, upper=1e3, reciprocal=True),
        "Cce": Prior(0.0, feedback_f + 20e-15),
    }
