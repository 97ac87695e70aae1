"""The cold-FET formulas for pads, inductances and resistances, with their plots.

Pinched off, with Cb the fringing capacitance on each side of the gate:

    Im Y11 = w (Cpg + 2 Cb)      Im Y12 = -w Cb      Im Y22 = w (Cpd + Cds + Cb)

With a forward gate current Ig, inside the pads:

    Z11 = Rg + Rs + alpha_g Rch + n Vt / Ig + jw (Lg + Ls)
    Z12 = Rs + alpha Rch + jw Ls
    Z22 = Rd + Rs + 2 alpha Rch + jw (Ld + Ls)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.devices.fet.elements import LAYOUT, PARASITICS
from labnoise.devices.fet.priors import low_end
from labnoise.extract.circuit.cold_fet.model import ColdState, alpha_factors, junction_f
from labnoise.results import Plot, Series
from labnoise.twoport import FloatArray, Mat2, forms

# Judgement.
LEAST_SPREAD = 0.05  # of x, relative to its mean, for a straight line to mean something
ZERO_WITHIN = 0.05  # a slope, or an intercept over Cb, that is no more negative counts as zero
WIDE_ENOUGH = 1.5  # ratio of frequencies over which the leads' cubic term can be fitted too


@dataclass(frozen=True)
class FormulaResult:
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
    low = low_end(state.data.matrix)
    y = forms.s_to_y(state.data.matrix)
    omega = 2 * np.pi * state.data.freq_hz[low]
    parts = np.array([y.m11, -(y.m12 + y.m21) / 2, y.m22])[:, low].imag
    u = omega / omega[-1]
    basis = np.column_stack([u, u**3] if omega[-1] > WIDE_ENOUGH * omega[0] else [u])
    return np.linalg.lstsq(basis, np.nan_to_num(parts.T))[0][0] / omega[-1]


def pads(pinched: Sequence[ColdState]) -> FormulaResult:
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
    if np.ptp(cb) <= LEAST_SPREAD * abs(cb.mean()):
        return FormulaResult(values)
    slope, intercept = _line(cb, c22 - cb)
    series = [Series("measured", cb * 1e15, (c22 - cb) * 1e15, "points")]
    if slope > -ZERO_WITHIN and intercept > -ZERO_WITHIN * cb.mean():
        values |= {"Cpd": max(intercept, 0.0), "Cds_over_Cb": slope}
        ends = np.array([0.0, cb.max()])
        label = f"line, {intercept * 1e15:.3g} fF at Cb = 0"
        series.append(Series(label, ends * 1e15, (intercept + slope * ends) * 1e15))
    title = "Cold FET: Cpd + Cds at pinch-off"
    plot = Plot(title, "Cb (fF)", "Cpd + Cds (fF)", tuple(series), of_circuit=True)
    return FormulaResult(values, (plot,))


def inner_impedance(state: ColdState, elements: Mapping[str, float]) -> Mat2:
    """Z inside the pads and package of `elements`."""
    outside = (*PARASITICS.pads, *PARASITICS.package_group.elements)
    outer = {name: elements[name] for name in outside if name in elements}
    y = forms.s_to_y(state.data.matrix)
    return LAYOUT.strip(y, outer, 2j * np.pi * state.data.freq_hz).inv()


def inductances(state: ColdState, elements: Mapping[str, float]) -> dict[str, float]:
    """From the slopes of Im Z, inside the pads. A gate that is not a short adds a 1/omega term."""
    z = inner_impedance(state, elements)
    omega = 2 * np.pi * state.data.freq_hz
    shared = (z.m12 + z.m21) / 2
    reactance = np.nan_to_num(np.array([z.m11 - shared, z.m22 - shared, shared]).imag)
    if state.kind == "forward" or len(omega) < 2:
        slopes = np.sort(reactance / omega)[:, len(omega) // 2].tolist()
    else:
        slopes = [_line(omega**2, omega * x)[0] for x in reactance]
    return dict(zip(("Lg", "Ld", "Ls"), slopes, strict=True))


def resistances(
    forward: Sequence[ColdState], fitted: Mapping[str, float], thermal_v: float
) -> FormulaResult:
    """Re Z11 against 1/Ig with the channel ignored, beside the fit that includes it.

    The junction's capacitance shunts nVt/Ig within the band, so Re Z11 is first taken back to
    zero frequency with the `fitted` capacitance.
    """
    rows = []
    for state in forward:
        z = inner_impedance(state, fitted)
        g = state.ig_a / (fitted["n"] * thermal_v)
        shunted = 1 / (g + 2j * np.pi * state.data.freq_hz * junction_f(fitted, state.ig_a))
        parts = (z.m11 - shunted + 1 / g, (z.m12 + z.m21) / 2, z.m22)
        rows.append([1 / state.ig_a, *np.median(np.real(parts), axis=1)])
    per_amp, z11, z12, z22 = np.array(rows).T
    ignored = {"Rs": z12.mean(), "Rd": (z22 - z12).mean(), "Rg": None, "ideality": None}
    x = np.linspace(per_amp.min() / 3, per_amp.max())  # for the plot
    alpha_g = alpha_factors(fitted["Rch"] / (x * fitted["n"] * thermal_v))[1]
    curve = fitted["Rg"] + fitted["Rs"] + alpha_g * fitted["Rch"] + fitted["n"] * thermal_v * x
    series = [
        Series("measured", per_amp / 1e3, z11, "points"),
        Series("distributed gate", x / 1e3, curve),
    ]
    if np.ptp(per_amp) > LEAST_SPREAD * per_amp.mean():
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
    return FormulaResult(values, (Plot(*labels, tuple(series), of_circuit=True),))
