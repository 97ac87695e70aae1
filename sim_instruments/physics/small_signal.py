"""The transistor's small-signal circuits, from element values in SI units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.waves import Norton, TwoPort, pi_network, tee_network
from labnoise.twoport import T0, FloatArray, Mat2
from labnoise.twoport.matrix import IDENTITY

Values = Mapping[str, float]

_SECTIONS = 24


def active_core(e: Values, noise: Values, freq_hz: Any) -> Norton:
    """The intrinsic FET. `noise` holds Tg, Td and rho (hybrid), or P, R and C."""
    w = 2 * np.pi * freq_hz
    lag = 1 / (1 + 1j * w * e["Cgs"] * e["Ri"])
    y_gs = 1j * w * e["Cgs"] * lag
    y_m = e["gm"] * np.exp(-1j * w * e["tau"]) * lag
    y = pi_network(y_gs, 1 / e["Rds"] + 1j * w * e["Cds"], 1j * w * e["Cgd"])
    y = y + Mat2(0.0, 0.0, y_m, 0.0)
    if "P" in noise:
        gate = T0 * noise["R"] * (w * e["Cgs"]) ** 2 / e["gm"]
        drain = T0 * noise["P"] * e["gm"]
        return Norton(y, Mat2.hermitian(gate, drain, 1j * noise["C"] * (gate * drain) ** 0.5))
    gate = noise["Tg"] * e["Ri"]
    drain = noise["Td"] / e["Rds"]
    sources = Mat2.hermitian(gate, drain, noise["rho"] * (gate * drain) ** 0.5)
    return Norton(y, Mat2(y_gs, 0.0, y_m, 1.0).congruence(sources))


def gate_current_shares(
    ig_a: float, n_vt: float, channel_ohm: float, rs_ohm: float, rd_ohm: float
) -> FloatArray:
    """How a forward current spreads along the gate, from source to drain.

    The drop along the channel starves the diodes far from an exit. `rd_ohm` is the whole
    way from the channel to ground through the drain: infinite if the drain is open.
    """
    x = (np.arange(_SECTIONS) + 0.5) / _SECTIONS
    to_source = rs_ohm + channel_ohm * np.minimum.outer(x, x)
    beyond = rs_ohm + channel_ohm * np.maximum.outer(x, x)
    transfer_ohm = to_source * (1 - beyond / (rs_ohm + channel_ohm + rd_ohm))
    shares = np.full(_SECTIONS, 1 / _SECTIONS)
    for _ in range(100):
        rise = ig_a * (transfer_ohm @ shares) / n_vt
        weights = np.exp(rise.min() - rise)
        shares += 0.2 * (weights / weights.sum() - shares)
    return shares


def ladder(diode_s: FloatArray, gate_f: float, channel_ohm: float, freq_hz: Any) -> Mat2:
    """Y of a cold gate: diodes and capacitance spread over a resistive channel."""
    half = Mat2(1.0, channel_ohm / (2 * len(diode_s)), 0.0, 1.0)
    susceptance = 2j * np.pi * freq_hz * gate_f / len(diode_s)
    chain = IDENTITY
    for conductance in diode_s:
        chain = chain @ half @ Mat2(1.0, 0.0, conductance + susceptance, 1.0) @ half
    across = 1 / chain.m12  # the chain runs from source to drain, with the gate as its common
    return pi_network((chain.m22 - 1) * across, across, (chain.m11 - 1) * across)


def with_parasitics(core: Norton, e: Values, freq_hz: Any, temperature_k: float) -> TwoPort:
    """The access resistances and inductances, then the pad capacitances."""
    jw = 2j * np.pi * freq_hz
    access = tee_network(e["Rg"] + jw * e["Lg"], e["Rd"] + jw * e["Ld"], e["Rs"] + jw * e["Ls"])
    inner = core.behind(access, temperature_k)
    return Norton(inner.y + Mat2(jw * e["Cpg"], 0.0, 0.0, jw * e["Cpd"]), inner.c).waves()
