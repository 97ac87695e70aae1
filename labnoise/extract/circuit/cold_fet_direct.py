"""The cold-FET formulas for pads, inductances and resistances, with their plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import ADDITIONS
from labnoise.devices.fet.shells import strip_shells
from labnoise.extract.circuit.cold_fet_model import ColdState, alpha_factors, junction_f
from labnoise.extract.circuit.priors import low_end
from labnoise.results import Plot, Series
from labnoise.twoport import FloatArray, Mat2, forms


@dataclass(frozen=True)
class Finding:
    """What one formula gives, as JSON values in SI."""

    values: dict[str, Any]
    plots: tuple[Plot, ...] = ()


def _line(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """Slope and intercept."""
    across = x - x.mean()
    slope = float(across @ y / (across @ across))
    return slope, float(y.mean() - slope * x.mean())


def capacitances(state: ColdState) -> FloatArray:
    """Im Y11, -Im Y12 and Im Y22 over omega, at frequencies too low for the leads to count."""
    low = low_end(state.target)
    y, omega = forms.s_to_y(state.target.matrix), 2 * np.pi * state.target.freq_hz[low]
    parts = np.array([y.m11, -(y.m12 + y.m21) / 2, y.m22])[:, low].imag
    u = omega / omega[-1]
    basis = np.array([u, u**3][: 2 if omega[-1] > 1.5 * omega[0] else 1]).T
    return np.linalg.lstsq(basis, np.nan_to_num(parts.T))[0][0] / omega[-1]


def pads(pinched: Sequence[ColdState]) -> Finding:
    """C11 = Cpg + 2 Cb and C22 = Cpd + Cds + Cb.

    As the gate voltage falls the depleted region widens, and Cb and the residual Cds are taken
    to shrink in proportion. Cpd is then the intercept of C22 - Cb against Cb. It is None when
    the gate voltages move Cb too little, or the line is not physical.
    """
    c11, cb, c22 = np.array([capacitances(state) for state in pinched]).T
    values: dict[str, Any] = {
        "vgs_v": [state.vgs_v for state in pinched],
        "Cb": cb.tolist(),
        "Cpg": float((c11 - 2 * cb).mean()),
        "Cpd_plus_Cds": (c22 - cb).tolist(),
        "Cpd": None,
    }
    if np.ptp(cb) <= 0.05 * abs(cb.mean()):
        return Finding(values)
    slope, intercept = _line(cb, c22 - cb)
    if slope > -0.05 and intercept > -0.05 * cb.mean():
        values |= {"Cpd": max(intercept, 0.0), "Cds_over_Cb": slope}
    ends = np.array([0.0, cb.max()])
    series = (
        Series("measured", cb * 1e15, (c22 - cb) * 1e15, "points"),
        Series("regression", ends * 1e15, (intercept + slope * ends) * 1e15),
    )
    title = "Cold FET: Cpd parted from Cds"
    return Finding(values, (Plot(title, "Cb (fF)", "Cpd + Cds (fF)", series, of_circuit=True),))


def inner_impedance(state: ColdState, elements: Mapping[str, float]) -> Mat2:
    """Z inside the pads and package of `elements`."""
    outer = {n: elements[n] for n in ("Cpg", "Cpd", *ADDITIONS["package"]) if n in elements}
    y = forms.s_to_y(state.target.matrix)
    return strip_shells(y, outer, 2j * np.pi * state.target.freq_hz).inv()


def inductances(state: ColdState, elements: Mapping[str, float]) -> dict[str, float]:
    """From the slopes of Im Z, inside the pads. A gate that is not a short adds a 1/omega term."""
    z, omega = inner_impedance(state, elements), 2 * np.pi * state.target.freq_hz
    shared = (z.m12 + z.m21) / 2
    reactance = np.nan_to_num(np.array([z.m11 - shared, z.m22 - shared, shared]).imag)
    if state.kind == "forward" or len(omega) < 2:
        slopes = np.sort(reactance / omega)[:, len(omega) // 2].tolist()
    else:
        slopes = [_line(omega**2, omega * x)[0] for x in reactance]
    return dict(zip(("Lg", "Ld", "Ls"), slopes, strict=True))


def resistances(
    forward: Sequence[ColdState], fitted: Mapping[str, float], thermal_v: float
) -> Finding:
    """Re Z11 against 1/Ig with the channel ignored, beside the fit that includes it.

    The junction's capacitance shunts nVt/Ig within the band, so Re Z11 is first taken back to
    zero frequency with the `fitted` capacitance.
    """
    rows = []
    for state in forward:
        z, g = inner_impedance(state, fitted), state.ig_a / (fitted["n"] * thermal_v)
        shunted = 1 / (g + 2j * np.pi * state.target.freq_hz * junction_f(fitted, state.ig_a))
        parts = (z.m11 - shunted + 1 / g, (z.m12 + z.m21) / 2, z.m22)
        rows.append([1 / state.ig_a, *np.median(np.real(parts), axis=1)])
    per_amp, z11, z12, z22 = np.array(rows).T
    ignored = {"Rs": z12.mean(), "Rd": (z22 - z12).mean(), "Rg": None, "ideality": None}
    x = np.linspace(0.3 * per_amp.min(), per_amp.max(), 40)
    alpha_g = alpha_factors(fitted["Rch"] / (x * fitted["n"] * thermal_v))[1]
    curve = fitted["Rg"] + fitted["Rs"] + alpha_g * fitted["Rch"] + fitted["n"] * thermal_v * x
    series = [
        Series("measured", per_amp / 1e3, z11, "points"),
        Series("distributed gate", x / 1e3, curve),
    ]
    if np.ptp(per_amp) > 0.05 * per_amp.mean():
        slope, intercept = _line(per_amp, z11)
        ignored |= {"Rg": intercept - z12.mean(), "ideality": slope / thermal_v}
        ends = np.array([0.0, per_amp.max()])
        series.append(Series("straight line", ends / 1e3, intercept + slope * ends))
    values = {
        "ig_a": [state.ig_a for state in forward],
        "re_z11_ohm": z11.tolist(),
        "channel_ignored": {k: None if v is None else float(v) for k, v in ignored.items()},
    }
    labels = "Cold FET: forward gate", "1/Ig (1/mA)", "Re Z11 (ohm)"
    return Finding(values, (Plot(*labels, tuple(series), of_circuit=True),))
