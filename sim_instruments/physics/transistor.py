"""A FET at any bias: its direct currents, its circuit and its noise.

The dependence on bias is made up, to look like a pHEMT's. Its coefficients have no other origin.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics import small_signal
from labnoise.sim_instruments.physics.waves import Norton, TwoPort, pi_network
from labnoise.sim_instruments.settings import NOMINAL_ELEMENTS, DeviceSettings
from labnoise.twoport import T0

_VOLTS_PER_KELVIN = 8.617333e-5
_COLD_VDS_V = 0.02  # below this the channel is a resistor
_TURN_ON_V = 0.06  # width of the threshold
_SATURATION_A = 3e-13  # of the gate diode
_LEAKAGE_S = 2e-8
_BREAKDOWN_OHM = 200.0
_TUNNELLING_K = 200.0  # below this the gate diode's slope stays as it is
_USUAL_RHO = 0.35  # not the 0.2 that F50 assumes, which would flatter that method
_USUAL_C = 0.7
_HOT_ELECTRON_K = 1700.0  # what 20 mA at 2 V adds to Td, at room temperature
_COLD_SHARE = 0.2  # of that, which is left at 0 K


def _softplus(x: float, width: float) -> float:
    return max(x, 0.0) + width * math.log1p(math.exp(-abs(x) / width))


class Transistor:
    """The device, having lost the fraction `wear` of its transconductance."""

    def __init__(self, settings: DeviceSettings, ambient_k: float, wear: float = 0.0) -> None:
        self.settings = settings
        self.nominal = NOMINAL_ELEMENTS | settings.elements
        self.nominal["gm"] *= 1 - wear
        self.temperature_k = settings.temperature_k or ambient_k
        self.n_vt = settings.ideality * _VOLTS_PER_KELVIN * max(self.temperature_k, _TUNNELLING_K)
        usual_v = -0.8 if settings.kind == "depletion" else 0.3
        self.threshold_v = usual_v if settings.threshold_v is None else settings.threshold_v

    def overdrive_v(self, vgs_v: float) -> float:
        return max(_softplus(vgs_v - self.threshold_v, _TURN_ON_V), 1e-12)

    def channel_ohm(self, vgs_v: float) -> float:
        return self.settings.channel_ohm / math.tanh(self.overdrive_v(vgs_v) / 0.4)

    def drain_current(self, vgs_v: float, vds_v: float) -> float:
        """A resistor at low voltage, a current source above the knee."""
        e = self.nominal
        overdrive = self.overdrive_v(vgs_v)
        saturated = overdrive / (1 / e["gm"] + e["Rs"]) / math.hypot(1, overdrive / 1.5)
        on_ohm = e["Rs"] + e["Rd"] + self.channel_ohm(vgs_v)
        return saturated * math.tanh(vds_v / (saturated * on_ohm)) * (0.96 + 0.02 * abs(vds_v))

    def gate_current(self, vgs_v: float, vds_v: float) -> float:
        """The diode behind its resistance, reverse leakage, and gate-drain breakdown."""
        vdg_v = vds_v - vgs_v
        avalanche = max(vdg_v - self.settings.ratings.vdg_max_v, 0.0) / _BREAKDOWN_OHM
        reverse = _LEAKAGE_S * (vgs_v - vdg_v) - avalanche
        if vgs_v <= 0:
            return reverse
        # I R / nVt is Lambert's W of exp(x); Newton's method finds its logarithm.
        ohm = self.nominal["Rg"] + self.nominal["Rs"]
        x = vgs_v / self.n_vt + math.log(_SATURATION_A * ohm / self.n_vt)
        log_w = x if x < 1 else math.log(x)
        for _ in range(6):
            log_w -= (math.exp(log_w) + log_w - x) / (math.exp(log_w) + 1)
        return math.exp(log_w) * self.n_vt / ohm + reverse


@dataclass(frozen=True)
class Biased:
    """The transistor at one bias. `drain_open` matters only to a forward-biased gate."""

    device: Transistor
    vgs_v: float
    vds_v: float
    drain_open: bool = False

    @cached_property
    def ids_a(self) -> float:
        return self.device.drain_current(self.vgs_v, self.vds_v)

    @property
    def cold(self) -> bool:
        return abs(self.vds_v) < _COLD_VDS_V

    @cached_property
    def _saturation(self) -> float:
        """0 in the linear region, 1 well above the knee."""
        return math.tanh(abs(self.vds_v) / (0.15 + 0.5 * self.device.overdrive_v(self.vgs_v))) ** 2

    @cached_property
    def _fringe_f(self) -> float:
        """The capacitance at each edge of the gate, which falls as the depletion spreads."""
        depth_v = max(self.device.threshold_v - self.vgs_v, 0.0)
        return 1.8 * self.device.nominal["Cgd"] / math.sqrt(1 + depth_v / 1.5)

    @cached_property
    def _channel_f(self) -> float:
        """The capacitance between the gate and the part of the channel that is open."""
        above_v = self.vgs_v - self.device.threshold_v
        return 0.4 * self.device.nominal["Cgs"] * (1 + math.tanh(above_v / 0.2))

    @cached_property
    def elements(self) -> dict[str, float]:
        """The 15 elements at this bias."""
        device = self.device
        e = self.device.nominal
        saturation = self._saturation
        vgs = self.vgs_v
        vds = abs(self.vds_v)
        slope = (device.drain_current(vgs + 1e-4, vds) - device.drain_current(vgs, vds)) / 1e-4
        opened = math.tanh(device.overdrive_v(vgs) / 0.25)
        output_s = (0.15 + 0.85 * opened) / e["Rds"] * (0.8 + 0.6 / (1 + vds))
        shared_f = self._channel_f * (1 - saturation) / 2
        return e | {
            "gm": max(slope / max(1 - slope * e["Rs"], 0.1), 1e-9),
            "Rds": 1 / (output_s + (1 - saturation) ** 2 / device.channel_ohm(vgs)),
            "Cgs": self._fringe_f + self._channel_f - shared_f,
            "Cgd": e["Cgd"] * (0.7 + 0.9 / (1 + vds)) + shared_f,
            "tau": e["tau"] * (0.7 + 0.15 * vds),
        }

    @cached_property
    def noise(self) -> dict[str, float]:
        """Tg, Td and rho, or P, R and C. Hot electrons make drain noise grow with current."""
        settings = self.device.settings
        ambient_k = self.device.temperature_k
        heating = abs(self.ids_a) / 0.02 * self._saturation * (0.8 + 0.1 * abs(self.vds_v))
        # Near the threshold electrons cross a barrier one by one, which is shot noise.
        barrier = math.exp(-self.device.overdrive_v(self.vgs_v) / 0.04) * self._saturation
        shot_k = barrier * abs(self.ids_a) * self.elements["Rds"] / (2 * _VOLTS_PER_KELVIN)
        cooling = min(_COLD_SHARE + (1 - _COLD_SHARE) * ambient_k / T0, 1.0)
        drain_k = ambient_k + _HOT_ELECTRON_K * cooling * heating + shot_k
        if settings.noise == "hybrid":
            rho = _USUAL_RHO if settings.correlation is None else settings.correlation
            return {"Tg": ambient_k * (1.1 + 0.3 * heating), "Td": drain_k, "rho": rho}
        p = 0.35 + drain_k / (T0 * self.elements["gm"] * self.elements["Rds"])
        c = _USUAL_C if settings.correlation is None else settings.correlation
        return {"P": p, "R": 0.25 + 0.05 * heating, "C": c}

    def two_port(self, freq_hz: Any) -> TwoPort:
        """At the mounting planes."""
        if self.cold:
            core = self._cold_core(freq_hz)
        else:
            core = small_signal.active_core(self.elements, self.noise, freq_hz)
        device = self.device
        return small_signal.with_parasitics(core, device.nominal, freq_hz, device.temperature_k)

    @cached_property
    def _diode_s(self) -> Any:
        device = self.device
        e = self.device.nominal
        ig_a = max(device.gate_current(self.vgs_v, 0.0), 0.0)
        rd_ohm = np.inf if self.drain_open else e["Rd"]
        channel_ohm = device.channel_ohm(self.vgs_v)
        shares = small_signal.gate_current_shares(ig_a, device.n_vt, channel_ohm, e["Rs"], rd_ohm)
        return shares * ig_a / device.n_vt

    def _cold_core(self, freq_hz: Any) -> Norton:
        device = self.device
        jw = 2j * np.pi * freq_hz
        channel_ohm = device.channel_ohm(self.vgs_v)
        y = small_signal.ladder(self._diode_s, self._channel_f, channel_ohm, freq_hz)
        edges = pi_network(jw * self._fringe_f, jw * device.nominal["Cds"], jw * self._fringe_f)
        return Norton.passive(y + edges, device.temperature_k)
