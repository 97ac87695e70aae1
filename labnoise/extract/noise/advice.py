"""Which further source would show the noise that the readings could not see."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.extract.noise.readings import NEARLY_MATCHED, NoiseReadings
from labnoise.extract.uncertainty.propagation import parameter_slopes, propagate
from labnoise.notices.noise_fit import UNSEEN_NOISE
from labnoise.twoport import FloatArray, forms
from labnoise.twoport.chain_terms import noise_factor_terms

# What is worth a warning, at a typical frequency: the accuracy that three loads aim at.
NOTABLE_NFMIN_DB = 0.06
NOTABLE_GAMMA = 0.06
# The loads to choose from: as mismatched as 10 and 250 ohm are, every 15 degrees.
LOADS = 2 / 3 * np.exp(1j * np.radians(np.arange(0, 360, 15)))
ENOUGH_TURN_RAD = np.pi  # across the band; two opposite loads have then been all round the chart


def advise(
    readings: NoiseReadings, chain: FloatArray, unseen: FloatArray
) -> tuple[dict[str, Any], list[str]]:
    """Details and a warning, if errors `unseen` (k, frequency, 4) matter to the answer `chain`."""
    slopes = parameter_slopes(readings.freq_hz, chain)
    variance = np.einsum("fii->if", propagate({"": unseen}, slopes)[""])
    median = len(chain) // 2
    nfmin_db = float(np.sqrt(np.sort(variance[0])[median]))
    gamma = float(np.sqrt(np.sort(variance[1] + variance[2])[median]))
    if not (nfmin_db > NOTABLE_NFMIN_DB or gamma > NOTABLE_GAMMA):
        return {}, []

    # The load whose noise figure the unseen errors change most would measure them best.
    middle = np.sort(readings.places)[len(readings.places) // 2]
    per_term = noise_factor_terms(LOADS)
    change = np.linalg.norm(per_term @ unseen[:, middle].T, axis=1) / (1 + per_term @ chain[middle])
    load = LOADS[change.argmax()]
    freq_hz = float(readings.freq_hz[middle])
    advice = {"freq_hz": freq_hz, "gamma_re": float(load.real), "gamma_im": float(load.imag)}
    ohm = forms.impedance(load)
    text = (
        f"These source states cannot see part of the noise. That leaves {nfmin_db:.2f} dB in NFmin "
        f"and {gamma:.2f} in Gamma-opt, which the uncertainty includes. A further load would show "
        f"it best with a reflection near {abs(load):.2f} at {np.angle(load, deg=True):.0f} degrees "
        f"({ohm.real:.0f}{ohm.imag:+.0f}j ohm) at the device, at {freq_hz / 1e9:.4g} GHz."
    )
    if (delay_s := _missing_delay_s(readings)) > 0:
        advice["line_delay_s"] = delay_s
        text += f" So would {delay_s * 1e12:.0f} ps more of line before the loads."
    return {"revealing_source": advice}, [UNSEEN_NOISE(text)]


def _missing_delay_s(readings: NoiseReadings) -> float:
    """The one-way delay that would make the loads turn enough; 0 if they do, or there are none."""
    rows = readings.rows
    strongest = rows.state[abs(rows.gamma_source).argmax()]
    of_load = (rows.state == strongest) & (abs(rows.gamma_source) > NEARLY_MATCHED)
    if not of_load.any():
        return 0.0
    gamma = rows.gamma_source[of_load][np.argsort(rows.freq_hz[of_load])]
    turn_rad = abs(np.angle(gamma[1:] / gamma[:-1])).sum()
    low_hz, high_hz = readings.band_hz
    return max(float(ENOUGH_TURN_RAD - turn_rad), 0.0) / (4 * np.pi * (high_hz - low_hz))
