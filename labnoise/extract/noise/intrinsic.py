"""The intrinsic noise sources behind known noise parameters, in each model's terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.results import Plot, Series, Uncertainty
from labnoise.twoport import FloatArray, Mat2, NoiseParams
from labnoise.twoport.noise import currents_to_chain

FREQUENCY = "Frequency (GHz)"
_ROUNDING = 1e-6  # lets a correlation of exactly 1 pass
_LEAST_RI_GM = 0.02  # a real channel has 0.1 to 0.3; a fit can leave Ri at almost nothing


@dataclass(frozen=True, eq=False)
class KnownNoise:
    """Noise parameters at the mounting planes. With no budget, they are a data sheet's."""

    noise: NoiseParams
    budget: Mapping[str, Uncertainty] = field(default_factory=dict)


def intrinsic_correlation(circuit: Circuit, chain: Mat2, temperature_k: Any) -> Mat2:
    """The correlation of (e_gs, i_ds) that gives the whole device this chain correlation.

    The chain matrix is C_A = C_e + P C P^H, where C_e is the parasitics' thermal noise and P refers
    the two sources to the input. So, exactly:

        C = P^-1 (C_A - C_e) P^-H

    Poor data can leave a C that is not positive semi-definite: see `is_physical`. R. A. Pucel, W.
    Struble, R. Hallgren and U. L. Rohde, "A general noise de-embedding procedure for packaged
    two-port linear active devices", IEEE Trans. Microwave Theory Tech., vol. 40, pp. 2013-2024,
    1992, treat the general case.
    """
    transfer, extrinsic = circuit.noise_transfer(temperature_k)
    return (transfer @ circuit.hybrid_to_currents).inv().congruence(chain - extrinsic)


def core_chain(circuit: Circuit, c_hybrid: Mat2) -> Mat2:
    """The chain correlation of the core alone: Cgs, Ri, gm and Rds, without Cgd."""
    a = Mat2(0.0, -1 / circuit.y_m, 0.0, -circuit.y_gs / circuit.y_m)  # B and D are all it takes
    return (currents_to_chain(a) @ circuit.hybrid_to_currents).congruence(c_hybrid)


def is_physical(c: Mat2) -> Any:
    """True where both sources have a positive power and their correlation is at most 1.

    >>> bool(is_physical(Mat2.hermitian(4.0, 1.0, 2.1)))  # a correlation of 1.05
    False
    """
    first = np.real(c.m11)
    second = np.real(c.m22)
    return (first >= 0) & (second >= 0) & (abs(c.m12) ** 2 <= first * second * (1 + _ROUNDING))


def gate_temperature_is_meaningful(elements: Mapping[str, float], ri_u: float = 0.0) -> bool:
    """Tg is the gate source's power over Ri, so it means nothing unless Ri is really there."""
    return bool(elements["Ri"] > max(_LEAST_RI_GM / abs(elements["gm"] or 1e-9), ri_u))


def for_json(values: Any) -> Any:
    """A number or a list for JSON, with None in place of NaN."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def describe_sources(
    circuit: Circuit, c_hybrid: Mat2, ri_u: float = 0.0
) -> tuple[dict[str, Any], tuple[Plot, ...]]:
    """The sources in the terms of all three models: their medians over the band, and plots.

    `ri_u` is the standard uncertainty of Ri.
    """
    p, r, c = noise_models.to_admittance(circuit, c_hybrid)
    gate_ohm, drain_s, rho = noise_models.to_hybrid(circuit, c_hybrid)
    tg_k, td_k, _ = noise_models.to_temperature(circuit, c_hybrid)
    has_tg = gate_temperature_is_meaningful(circuit.elements, ri_u)
    ghz = circuit.freq_hz / 1e9

    def plot(title: str, y_label: str, curves: Mapping[str, FloatArray]) -> Plot:
        series = tuple(Series(label, ghz, y) for label, y in curves.items())
        return Plot(title, FREQUENCY, y_label, series)

    powers = {"gate source (ohm)": gate_ohm, "drain source (mS)": 1e3 * drain_s}
    temperatures = {"Tg": tg_k, "Td": td_k} if has_tg else {"Td (Ri is too small for a Tg)": td_k}
    plots = (
        plot("Correlation matrix: C11 and C22", "Power over 4kT0", powers),
        plot("Correlation matrix: coefficient", "rho", {"real": rho.real, "imaginary": rho.imag}),
        plot("As noise temperatures", "Temperature (K)", temperatures),
        plot("As P, R and C", "Coefficient", {"P": p, "R": r, "C": c.real, "Im C": c.imag}),
    )
    columns = [p, r, c.real, c.imag, gate_ohm, drain_s, rho.real, rho.imag, tg_k, td_k]
    medians = for_json(_medians(np.array(columns)))
    details = {
        "admittance": dict(zip(("P", "R", "C", "C_im"), medians[:4], strict=True)),
        "hybrid": dict(
            zip(("gate_ohm", "drain_siemens", "rho", "rho_im"), medians[4:8], strict=True)
        ),
        "temperature": {"Tg_k": medians[8] if has_tg else None, "Td_k": medians[9]},
    }
    return {"noise_sources": details}, plots


def _medians(rows: FloatArray) -> FloatArray:
    """Of each row's finite values (the lower of two); NaN if it has none."""
    middle = np.maximum(np.isfinite(rows).sum(1) - 1, 0) // 2
    return np.sort(rows, axis=1)[np.arange(len(rows)), middle]
