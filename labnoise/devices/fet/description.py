"""A FET's intrinsic noise sources, in the terms of each of its three noise models."""

from __future__ import annotations

from typing import Any

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.groups import Values
from labnoise.devices.summaries import band_medians, frequency_plot
from labnoise.results import Plot
from labnoise.twoport import Mat2

LEAST_RI_GM = 0.02  # a real channel has 0.1 to 0.3; a fit can leave Ri at almost nothing


def gate_temperature_is_meaningful(elements: Values, ri_u: float = 0.0) -> bool:
    """Tg is the gate source's power over Ri, so it means nothing unless Ri is really there."""
    ri = elements["Ri"]
    return bool(ri * abs(elements["gm"]) > LEAST_RI_GM and ri > ri_u)


def describe_noise(
    circuit: Circuit, c_hybrid: Mat2, elements_u: Values
) -> tuple[dict[str, Any], tuple[Plot, ...]]:
    """The medians over the band, and plots against frequency."""
    p, r, c = noise_models.to_admittance(circuit, c_hybrid)
    gate_ohm, drain_s, rho = noise_models.to_hybrid(circuit, c_hybrid)
    tg_k, td_k, _ = noise_models.to_temperature(circuit, c_hybrid)
    temperatures = {"Tg": tg_k, "Td": td_k}
    if not gate_temperature_is_meaningful(circuit.elements, elements_u.get("Ri", 0.0)):
        tg_k = np.full_like(td_k, np.nan)
        temperatures = {"Td (Ri is too small for a Tg)": td_k}

    hybrid = {"gate_ohm": gate_ohm, "drain_siemens": drain_s, "rho": rho.real, "rho_im": rho.imag}
    details = {
        "admittance": band_medians({"P": p, "R": r, "C": c.real, "C_im": c.imag}),
        "hybrid": band_medians(hybrid),
        "temperature": band_medians({"Tg_k": tg_k, "Td_k": td_k}),
    }
    gate = {"gate source": gate_ohm}
    drain = {"drain source": 1e3 * drain_s}
    coefficient = {"real": rho.real, "imaginary": rho.imag}
    admittance = {"P": p, "R": r, "C": c.real, "Im C": c.imag}
    freq_hz = circuit.freq_hz
    plots = (
        frequency_plot("Correlation matrix: C11", "Power over 4kT0 (ohm)", freq_hz, gate),
        frequency_plot("Correlation matrix: C22", "Power over 4kT0 (mS)", freq_hz, drain),
        frequency_plot("Correlation matrix: coefficient", "Correlation", freq_hz, coefficient),
        frequency_plot("As noise temperatures", "Temperature (K)", freq_hz, temperatures),
        frequency_plot("As P, R and C", "Coefficient", freq_hz, admittance),
    )
    return {"noise_sources": details}, plots
