"""An NPN transistor at any bias: its direct currents, its circuit and its shot noise.

The bench calls its terminals gate (the base) and drain (the collector). The direct currents are
those of the Ebers-Moll transport model, with the Early effect. They neglect the few millivolts
across the access resistances.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics import small_signal
from labnoise.sim_instruments.physics.waves import Norton, TwoPort, pi_network
from labnoise.sim_instruments.settings import DeviceSettings
from labnoise.twoport import Mat2

# A small SiGe transistor on a chip, with an fT near 45 GHz at 5 mA. SI units.
_SATURATION_A = 2e-16
_REVERSE_GAIN = 2.0
_EARLY_V = 60.0
_EMITTER_F = 220e-15  # depletion capacitance
_COLLECTOR_F = 45e-15  # depletion capacitance at 0 V
_SUBSTRATE_F = 30e-15
_BUILT_IN_V = 0.7
_BASE_TRANSIT_S = 1.2e-12
_COLLECTOR_DELAY_S = 0.7e-12
_ACCESS = {  # by the names of the terminals on the bench
    "Rg": 7.0,
    "Rd": 5.0,
    "Rs": 1.2,
    "Lg": 45e-12,
    "Ld": 40e-12,
    "Ls": 12e-12,
    "Cpg": 22e-15,
    "Cpd": 22e-15,
}

_VOLTS_PER_KELVIN = 8.617333e-5  # k / q
_ROOM_K = 296.15  # where _SATURATION_A holds
_BAND_GAP_V = 1.1
_LARGEST_EXPONENT = 10.0  # of a junction's current in amperes: no supply gets this far
_LEAKAGE_S = 1e-9


class Bipolar:
    """The device, having lost the fraction `wear` of its current gain."""

    def __init__(self, settings: DeviceSettings, ambient_k: float, wear: float = 0.0) -> None:
        self.temperature_k = settings.temperature_k or ambient_k
        self.thermal_v = _VOLTS_PER_KELVIN * self.temperature_k
        self.current_gain = settings.current_gain * (1 - wear)
        cooling = 1 / self.thermal_v - 1 / (_VOLTS_PER_KELVIN * _ROOM_K)
        self._log_saturation = math.log(_SATURATION_A) - _BAND_GAP_V * cooling

    def junction_a(self, volts: float) -> float:
        """Is exp(V / Vt): the electrons that a junction sends across the base."""
        return math.exp(min(self._log_saturation + volts / self.thermal_v, _LARGEST_EXPONENT))

    def gate_current(self, vbe_v: float, vce_v: float) -> float:
        forward_a = self.junction_a(vbe_v)
        reverse_a = self.junction_a(vbe_v - vce_v)
        return forward_a / self.current_gain + reverse_a / _REVERSE_GAIN + _LEAKAGE_S * vbe_v

    def drain_current(self, vbe_v: float, vce_v: float) -> float:
        forward_a = self.junction_a(vbe_v)
        reverse_a = self.junction_a(vbe_v - vce_v)
        transport_a = (forward_a - reverse_a) * (1 + abs(vce_v) / _EARLY_V)
        return transport_a - reverse_a / _REVERSE_GAIN + _LEAKAGE_S * vce_v


@dataclass(frozen=True)
class BiasedBipolar:
    """The transistor at one bias."""

    device: Bipolar
    vbe_v: float
    vce_v: float

    @cached_property
    def ids_a(self) -> float:
        return self.device.drain_current(self.vbe_v, self.vce_v)

    @cached_property
    def noise(self) -> dict[str, float]:
        """The currents that give shot noise: base, forward transport and reverse transport."""
        device = self.device
        return {
            "Ib": abs(device.gate_current(self.vbe_v, self.vce_v)),
            "Ic": device.junction_a(self.vbe_v) * (1 + abs(self.vce_v) / _EARLY_V),
            "Ir": device.junction_a(self.vbe_v - self.vce_v),
        }

    @cached_property
    def elements(self) -> dict[str, float]:
        """The hybrid-pi circuit at this bias."""
        device = self.device
        gm = self.noise["Ic"] / device.thermal_v
        reverse_s = self.noise["Ir"] / device.thermal_v
        base_s = device.junction_a(self.vbe_v) / device.current_gain / device.thermal_v
        depleting_v = max(self.vce_v - self.vbe_v, 0.0)
        return {
            "gm": gm,
            "tau": _COLLECTOR_DELAY_S,
            "Rbe": 1 / (base_s + _LEAKAGE_S),
            "Rbc": 1 / (reverse_s / _REVERSE_GAIN + _LEAKAGE_S),
            "Rce": 1 / (self.noise["Ic"] / _EARLY_V + reverse_s + _LEAKAGE_S),
            "Cbe": _EMITTER_F + gm * _BASE_TRANSIT_S,
            "Cbc": _COLLECTOR_F / (1 + depleting_v / _BUILT_IN_V) ** (1 / 3),
            "Cce": _SUBSTRATE_F,
            "Rb": _ACCESS["Rg"],
            "Rc": _ACCESS["Rd"],
            "Re": _ACCESS["Rs"],
        }

    def two_port(self, freq_hz: Any) -> TwoPort:
        """At the mounting planes.

        Electrons leave the emitter with shot noise and reach the collector tau later. Until
        then the base supplies their charge, so a transport current i gives the port currents
        i (1 - d) and i d, where d = exp(-j w tau). That correlates the two ports' noise.
        """
        e = self.elements
        jw = 2j * np.pi * freq_hz
        delay = np.exp(-jw * e["tau"])
        junctions = pi_network(
            1 / e["Rbe"] + jw * e["Cbe"],
            1 / e["Rce"] + jw * e["Cce"],
            1 / e["Rbc"] + jw * e["Cbc"],
        )
        reverse_s = self.noise["Ir"] / self.device.thermal_v
        transport = Mat2(e["gm"] * (1 - delay), 0.0, e["gm"] * delay - reverse_s, 0.0)
        shot = {name: amps / (2 * _VOLTS_PER_KELVIN) for name, amps in self.noise.items()}  # 2qI/4k
        correlation = Mat2.hermitian(
            shot["Ib"] + shot["Ic"] * abs(1 - delay) ** 2,
            shot["Ic"] + shot["Ir"],
            shot["Ic"] * (1 - delay) * np.conj(delay),
        )
        core = Norton(junctions + transport, correlation)
        return small_signal.with_parasitics(core, _ACCESS, freq_hz, self.device.temperature_k)
